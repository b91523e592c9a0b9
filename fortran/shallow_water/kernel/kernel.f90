!> The fluxes that rpn2_geoclaw and rpt2_geoclaw give.
module kernel
    use, intrinsic :: iso_fortran_env, only: real64
    use amr_module, only: mcapa
    use geoclaw_module, only: DEG2RAD, dry_tolerance, earth_radius, grav
    use planes, only: above, below, extract, largest_in, layout
    use scheme, only: has_transverse_waves, limiter_for, limiter_rule, second_order, transverse_correction
    use water_waves, only: celerity, cell_fields, depth, fast, floor, metric, middle, slow, solve_faces, velocity, &
                           wave_fields
    implicit none (type, external)
    private
    public :: flux_components, patch_fluxes

    integer, parameter :: flux_components = 3
    !> GeoClaw shares a wave slower than this between the two cells.
    real(real64), parameter :: standing = 1.0e-14_real64
    !> Keeps divisions by the depth or the celerity finite on land.
    real(real64), parameter :: film = 1.0e-30_real64

contains

    subroutine patch_fluxes(at, state, maux, aux, dt_over, flux, courant)
        type(layout), intent(in) :: at
        integer, intent(in) :: maux
        real(real64), intent(in) :: state(at%size, 3), aux(maux, product(at%cells + 2*at%ghosts)), dt_over(2)
        real(real64), intent(out) :: flux(at%size, flux_components, 2, 2), courant
        real(real64) :: cells(at%size, cell_fields), per_capacity(at%size), waves(at%size, wave_fields)
        real(real64) :: entering(at%size, 3, 2, 2), face_courant(at%size)
        integer :: d

        call describe_cells(at, state, maux, aux, cells, per_capacity)
        courant = 0
        do d = 1, 2
            call solve_faces(at, d, state, cells, maux, aux, waves)
            call sweep(at, d, waves, per_capacity, dt_over(d), flux(:, :, :, d), entering(:, :, :, d), face_courant)
            courant = max(courant, largest_in(at, face_courant, merge(1, 0, [1, 2] == d)))
        end do
        if (.not. has_transverse_waves()) return
        do d = 1, 2
            call cross(at, d, entering(:, :, :, 3 - d), cells(:, depth), cells(:, floor), cells(:, celerity), &
                       cells(:, velocity(d)), cells(:, velocity(3 - d)), cells(:, metric(d)), flux(:, :, :, d))
        end do
    end subroutine patch_fluxes

    pure subroutine describe_cells(at, state, maux, aux, cells, per_capacity)
        type(layout), intent(in) :: at
        integer, intent(in) :: maux
        real(real64), intent(in) :: state(at%size, 3)
        real(real64), intent(in) :: aux(maux, 1 - at%ghosts:at%cells(1) + at%ghosts, &
                                        1 - at%ghosts:at%cells(2) + at%ghosts)
        real(real64), intent(out) :: cells(at%size, cell_fields), per_capacity(at%size)
        real(real64) :: g, dry, per_depth
        integer :: c, j, row

        g = grav
        dry = dry_tolerance
        call extract(at, maux, aux, 1, cells(:, floor))
        !$omp simd
        do c = 1, at%size
            per_depth = merge(1.0_real64, 0.0_real64, state(c, 1) > dry)/max(state(c, 1), film)
            cells(c, depth) = state(c, 1)
            cells(c, celerity) = sqrt(g*max(state(c, 1), film))
            cells(c, velocity(1)) = state(c, 2)*per_depth
            cells(c, velocity(2)) = state(c, 3)*per_depth
        end do

        if (mcapa == 0) then
            per_capacity = 1
            cells(:, metric(1):metric(2)) = 1
            return
        end if
        row = at%stride(2)
        cells(:, metric(1)) = earth_radius*DEG2RAD
        do j = -1, at%cells(2) + 2
            c = row*(j + 1)
            per_capacity(c + 1:c + row) = 1/aux(mcapa, 1, j)
            cells(c + 1:c + row, metric(2)) = earth_radius*cos(aux(3, 1, j))*DEG2RAD
        end do
    end subroutine describe_cells

    !> `entering` is half the change that each face makes in the cells on its two sides, negated.
    pure subroutine sweep(at, d, w, per_capacity, dt_over, flux, entering, courant)
        type(layout), intent(in) :: at
        integer, intent(in) :: d
        real(real64), intent(in) :: w(at%size, wave_fields), per_capacity(at%size)
        real(real64), value :: dt_over
        real(real64), intent(out) :: flux(at%size, 3, 2), entering(at%size, 3, 2), courant(at%size)
        type(limiter_rule) :: rule
        real(real64), dimension(at%size) :: kept_slow, kept_fast
        real(real64) :: carried, averaging, ratio, down, up, extra, slow_down, middle_down, fast_down
        real(real64) :: slow_extra, middle_extra, fast_extra, strength
        integer :: c, s, m

        rule = limiter_for(2)
        carried = 2*transverse_correction()
        averaging = merge(0.5_real64, 0.0_real64, second_order())
        s = at%stride(d)
        call limit_outer(at, d, limiter_for(1), w(:, slow:slow + 3), kept_slow)
        call limit_outer(at, d, limiter_for(3), w(:, fast:fast + 3), kept_fast)
        !GCC$ ivdep
        do c = at%first_face(d), at%last_face
            courant(c) = dt_over*max(per_capacity(c)*w(c, fast), -per_capacity(c - s)*w(c, slow))
            ratio = dt_over*(per_capacity(c - s) + averaging*(per_capacity(c) - per_capacity(c - s)))
            slow_down = share_going_down(w(c, slow))
            middle_down = share_going_down(w(c, middle))
            fast_down = share_going_down(w(c, fast))
            strength = w(c, middle + 1)
            down = w(c - s, middle + 1)
            up = w(c + s, middle + 1)
            slow_extra = correction(w(c, slow), ratio)*kept_slow(c)
            fast_extra = correction(w(c, fast), ratio)*kept_fast(c)
            middle_extra = correction(w(c, middle), ratio) &
                           *kept_share(rule, strength*merge(down, up, w(c, middle) > 0), strength**2)
            !GCC$ unroll 3
            do m = 1, 3
                down = slow_down*w(c, slow + m) + fast_down*w(c, fast + m)
                up = (1 - slow_down)*w(c, slow + m) + (1 - fast_down)*w(c, fast + m)
                extra = slow_extra*w(c, slow + m) + fast_extra*w(c, fast + m)
                if (m == 2) then
                    down = down + middle_down*strength
                    up = up + (1 - middle_down)*strength
                    extra = extra + middle_extra*strength
                end if
                flux(c, m, below) = extra + down
                flux(c, m, above) = extra - up
                entering(c, m, below) = ratio/2*(down + carried*extra)
                entering(c, m, above) = ratio/2*(up - carried*extra)
            end do
        end do
    end subroutine sweep

    !> The second-order flux that an f-wave of this speed adds, per unit of its strength.
    elemental real(real64) function correction(speed, dt_over_width)
        real(real64), intent(in) :: speed, dt_over_width
        correction = (sign(1.0_real64, speed) - speed*dt_over_width)/2
    end function correction

    pure subroutine limit_outer(at, d, rule, w, kept)
        type(layout), intent(in) :: at
        integer, intent(in) :: d
        type(limiter_rule), value :: rule
        real(real64), intent(in) :: w(at%size, 0:3)
        real(real64), intent(out) :: kept(at%size)
        real(real64) :: with_lower, with_higher
        integer :: c, s

        s = at%stride(d)
        !$omp simd
        do c = at%first_face(d), at%last_face
            with_lower = w(c, 1)*w(c - s, 1) + w(c, 2)*w(c - s, 2) + w(c, 3)*w(c - s, 3)
            with_higher = w(c, 1)*w(c + s, 1) + w(c, 2)*w(c + s, 2) + w(c, 3)*w(c + s, 3)
            kept(c) = kept_share(rule, merge(with_lower, with_higher, w(c, 0) > 0), &
                                 w(c, 1)**2 + w(c, 2)**2 + w(c, 3)**2)
        end do
    end subroutine limit_outer

    elemental real(real64) function share_going_down(speed) result(share)
        real(real64), intent(in) :: speed
        share = merge(0.5_real64, 0.0_real64, speed < -standing) + merge(0.0_real64, 0.5_real64, speed > standing)
    end function share_going_down

    !> Adds to the fluxes along `d` what enters the cells along the other dimension. `u` is along `d`.
    pure subroutine cross(at, d, entering, h, b, root, u, v, length, flux)
        type(layout), intent(in) :: at
        integer, intent(in) :: d
        real(real64), intent(in) :: entering(at%size, 3, 2)
        real(real64), intent(in), dimension(at%size) :: h, b, root, u, v, length
        real(real64), intent(inout) :: flux(at%size, 3, 2)
        real(real64) :: dry, gate, mass, along, across, f1, f3, sent_mass, sent_along, sent_across
        integer :: c, l, s, other

        dry = dry_tolerance
        s = at%stride(d)
        other = at%stride(3 - d)
        !$omp simd
        do c = at%first_crossed, at%last_crossed(d)
            l = c - s
            ! Down from the cell above. GeoClaw takes the face's length from the cell that receives.
            gate = merge(merge(length(l), 0.0_real64, h(c) + b(c) >= b(l)), 0.0_real64, h(c) > dry)
            mass = gate*(entering(c, 1, above) + entering(c + other, 1, below))
            across = gate*(entering(c, 2, above) + entering(c + other, 2, below))
            along = gate*(entering(c, 3, above) + entering(c + other, 3, below))
            f1 = (mass - (along - u(c)*mass)/root(c))/2
            f3 = min(u(c) + root(c), 0.0_real64)*(mass - f1)
            f1 = min(u(c) - root(c), 0.0_real64)*f1
            sent_mass = f1 + f3
            sent_along = f1*(u(c) - root(c)) + f3*(u(c) + root(c))
            sent_across = (f1 + f3)*v(c) + min(u(c), 0.0_real64)*(across - v(c)*mass)

            ! Up from the cell below.
            gate = merge(merge(length(c), 0.0_real64, h(l) + b(l) >= b(c)), 0.0_real64, h(l) > dry)
            mass = gate*(entering(l, 1, above) + entering(l + other, 1, below))
            across = gate*(entering(l, 2, above) + entering(l + other, 2, below))
            along = gate*(entering(l, 3, above) + entering(l + other, 3, below))
            f1 = (mass - (along - u(l)*mass)/root(l))/2
            f3 = max(u(l) + root(l), 0.0_real64)*(mass - f1)
            f1 = max(u(l) - root(l), 0.0_real64)*f1
            sent_mass = sent_mass + f1 + f3
            sent_along = sent_along + f1*(u(l) - root(l)) + f3*(u(l) + root(l))
            sent_across = sent_across + (f1 + f3)*v(l) + max(u(l), 0.0_real64)*(across - v(l)*mass)

            flux(c, 1, :) = flux(c, 1, :) - sent_mass
            flux(c, 2, :) = flux(c, 2, :) - sent_along
            flux(c, 3, :) = flux(c, 3, :) - sent_across
        end do
    end subroutine cross

    include "../../kernels/limiter.inc"
end module kernel
