!> The fluxes that the adjoint's Riemann solvers give, fused. The module `wave_system` states the waves.
module kernel
    use, intrinsic :: iso_fortran_env, only: real64
    use amr_module, only: mcapa
    use planes, only: above, below, extract, largest_in, layout
    use scheme, only: has_transverse_waves, limiter_for, limiter_rule, transverse_correction
    use wave_system, only: impedance_at => impedance, speed_at => speed
    implicit none (type, external)
    private
    public :: flux_components, patch_fluxes

    integer, parameter :: flux_components = 2

contains

    subroutine patch_fluxes(at, state, maux, aux, dt_over, flux, courant)
        type(layout), intent(in) :: at
        integer, intent(in) :: maux
        real(real64), intent(in) :: state(at%size, 3), aux(maux, product(at%cells + 2*at%ghosts)), dt_over(2)
        real(real64), intent(out) :: flux(at%size, flux_components, 2, 2), courant
        real(real64) :: z(at%size, 2), speed(at%size, 2), per_capacity(at%size), entering(at%size, 2, 2)
        integer :: d

        call extract(at, maux, aux, mcapa, per_capacity)
        per_capacity = 1/per_capacity
        courant = 0
        do d = 1, 2
            call extract(at, maux, aux, impedance_at(d), z(:, d))
            call extract(at, maux, aux, speed_at(d), speed(:, d))
            courant = max(courant, dt_over(d)*largest_in(at, speed(:, d)*per_capacity, [0, 0]))
            call sweep(at, d, state(:, 1), state(:, 1 + d), z(:, d), speed(:, d), per_capacity, dt_over(d), &
                       flux(:, :, :, d), entering(:, :, d))
        end do
        if (.not. has_transverse_waves()) return
        do d = 1, 2
            call cross(at, d, entering(:, :, 3 - d), z(:, d), speed(:, d), flux(:, :, :, d))
        end do
    end subroutine patch_fluxes

    !> `entering` is half the change in `p` that each face makes in the cells on its two sides, negated.
    pure subroutine sweep(at, d, p, u, z, speed, per_capacity, dt_over, flux, entering)
        type(layout), intent(in) :: at
        integer, intent(in) :: d
        real(real64), intent(in), dimension(at%size) :: p, u, z, speed, per_capacity
        real(real64), value :: dt_over
        real(real64), intent(out) :: flux(at%size, 2, 2), entering(at%size, 2)
        type(limiter_rule) :: down_rule, up_rule
        real(real64) :: down(at%size), up(at%size), carried, jump_p, jump_u, open_water, walled
        real(real64) :: z_low, z_high, ratio, overlap, kept_down, kept_up, extra_p, extra_u
        integer :: c, s

        down_rule = limiter_for(1)
        up_rule = limiter_for(2)
        carried = 2*transverse_correction()
        s = at%stride(d)
        !$omp simd
        do c = at%first_face(d) - s, at%last_face + s
            jump_p = speed(c - s)/z(c - s)*u(c - s) - speed(c)/z(c)*u(c)
            jump_u = z(c - s)*speed(c - s)*p(c - s) - z(c)*speed(c)*p(c)
            open_water = (z(c)*jump_p + jump_u)/(z(c - s) + z(c))
            walled = merge(jump_p, 0.0_real64, speed(c - s) > 0)
            down(c) = merge(open_water, walled, min(speed(c - s), speed(c)) > 0)
            up(c) = jump_p - down(c)
        end do
        !$omp simd
        do c = at%first_face(d), at%last_face
            z_low = z(c - s)
            z_high = z(c)
            ratio = dt_over*(per_capacity(c - s) + per_capacity(c))/2
            overlap = 1 + z_low*z_high
            kept_down = (1 - speed(c - s)*ratio)/2*down(c) &
                        *kept_share(down_rule, overlap*down(c)*down(c + s), (1 + z_low**2)*down(c)**2)
            kept_up = (1 - speed(c)*ratio)/2*up(c) &
                      *kept_share(up_rule, overlap*up(c)*up(c - s), (1 + z_high**2)*up(c)**2)
            extra_p = kept_up - kept_down
            extra_u = -z_high*kept_up - z_low*kept_down
            flux(c, 1, below) = extra_p + down(c)
            flux(c, 1, above) = extra_p - up(c)
            flux(c, 2, below) = extra_u + down(c)*z_low
            flux(c, 2, above) = extra_u + up(c)*z_high
            entering(c, below) = dt_over/2*per_capacity(c - s)*(down(c) + carried*extra_p)
            entering(c, above) = dt_over/2*per_capacity(c)*(up(c) - carried*extra_p)
        end do
    end subroutine sweep

    !> Adds to the fluxes along `d` what enters the cells along the other dimension.
    pure subroutine cross(at, d, entering, z, speed, flux)
        type(layout), intent(in) :: at
        integer, intent(in) :: d
        real(real64), intent(in) :: entering(at%size, 2), z(at%size), speed(at%size)
        real(real64), intent(inout) :: flux(at%size, 2, 2)
        real(real64) :: low, high, joint, open_p, open_u, walled_u
        integer :: c, s, other
        logical :: wall

        s = at%stride(d)
        other = at%stride(3 - d)
        !$omp simd
        do c = at%first_crossed, at%last_crossed(d)
            low = speed(c - s)*z(c - s)*(entering(c - s, above) + entering(c - s + other, below))
            high = speed(c)*z(c)*(entering(c, above) + entering(c + other, below))
            joint = 1/(z(c - s) + z(c))
            open_p = joint*(high - low)
            open_u = joint*(high*z(c - s) + low*z(c))
            walled_u = high + low
            wall = min(speed(c - s), speed(c)) <= 0
            flux(c, 1, :) = flux(c, 1, :) + merge(0.0_real64, open_p, wall)
            flux(c, 2, :) = flux(c, 2, :) + merge(walled_u, open_u, wall)
        end do
    end subroutine cross

    include "../../kernels/limiter.inc"
end module kernel
