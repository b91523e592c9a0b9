!> The fluxes that rpn2_vc_acoustics and rpt2_vc_acoustics give.
module kernel
    use, intrinsic :: iso_fortran_env, only: real64
    use planes, only: above, below, extract, largest_in, layout
    use scheme, only: has_transverse_waves, limiter_for, limiter_rule, transverse_correction
    use uniform_medium, only: uniform_fluxes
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
        real(real64) :: z(at%size), speed(at%size), entering(at%size, 2, 2), joint(at%size, 2)
        integer :: d

        ! In a layered medium most patches lie inside one layer.
        if (repeats(size(aux), maux, aux)) then
            call uniform_fluxes(at, state, aux(1, 1)*aux(2, 1), aux(2, 1), dt_over, flux, courant)
            return
        end if

        call extract(at, maux, aux, 1, z)
        call extract(at, maux, aux, 2, speed)
        z = z*speed
        courant = largest_in(at, speed, [0, 0])*maxval(dt_over)
        do d = 1, 2
            call sweep(at, d, state(:, 1), state(:, 1 + d), z, speed, dt_over(d), &
                       flux(:, :, :, d), entering(:, :, d), joint(:, d))
        end do
        if (.not. has_transverse_waves()) return
        do d = 1, 2
            call cross(at, d, entering(:, :, 3 - d), z, speed, joint(:, d), dt_over(3 - d), flux(:, :, :, d))
        end do
    end subroutine patch_fluxes

    pure logical function repeats(length, period, values)
        integer, intent(in) :: length, period
        real(real64), intent(in) :: values(length)
        repeats = count(values(period + 1:) /= values(:length - period)) == 0
    end function repeats

    !> `entering` is the pressure fluctuation that each face sends into the cells on its two sides, and `joint`
    !> is one over the sum of their impedances.
    pure subroutine sweep(at, d, p, u, z, speed, dt_over, flux, entering, joint)
        type(layout), intent(in) :: at
        integer, intent(in) :: d
        real(real64), intent(in), dimension(at%size) :: p, u, z, speed
        real(real64), value :: dt_over
        real(real64), intent(out) :: flux(at%size, 2, 2), entering(at%size, 2), joint(at%size)
        type(limiter_rule) :: down_rule, up_rule
        real(real64) :: down(at%size), up(at%size), kept_down, kept_up, carried, overlap, extra_p, extra_u
        real(real64) :: z_low, z_high, c_low, c_high
        integer :: c, s

        down_rule = limiter_for(1)
        up_rule = limiter_for(2)
        carried = 2*transverse_correction()
        s = at%stride(d)
        ! The velocity jumps across the waves (-z_low, 1) and (z_high, 1).
        !$omp simd
        do c = at%first_face(d) - s, at%last_face + s
            joint(c) = 1/(z(c - s) + z(c))
            down(c) = joint(c)*(z(c)*(u(c) - u(c - s)) - (p(c) - p(c - s)))
            up(c) = joint(c)*(z(c - s)*(u(c) - u(c - s)) + (p(c) - p(c - s)))
        end do
        !$omp simd
        do c = at%first_face(d), at%last_face
            z_low = z(c - s)
            z_high = z(c)
            c_low = speed(c - s)
            c_high = speed(c)
            overlap = 1 + z_low*z_high
            kept_down = c_low*(1 - c_low*dt_over)/2*down(c) &
                        *kept_share(down_rule, overlap*down(c)*down(c + s), (1 + z_low**2)*down(c)**2)
            kept_up = c_high*(1 - c_high*dt_over)/2*up(c) &
                      *kept_share(up_rule, overlap*up(c)*up(c - s), (1 + z_high**2)*up(c)**2)
            extra_p = z_high*kept_up - z_low*kept_down
            extra_u = kept_up + kept_down
            flux(c, 1, below) = extra_p + c_low*down(c)*z_low
            flux(c, 1, above) = extra_p - c_high*up(c)*z_high
            flux(c, 2, below) = extra_u - c_low*down(c)
            flux(c, 2, above) = extra_u - c_high*up(c)
            entering(c, below) = c_low*down(c)*z_low + carried*extra_p
            entering(c, above) = c_high*up(c)*z_high - carried*extra_p
        end do
    end subroutine sweep

    !> Adds to the fluxes along `d` what enters the cells along the other dimension.
    pure subroutine cross(at, d, entering, z, speed, joint, dt_over, flux)
        type(layout), intent(in) :: at
        integer, intent(in) :: d
        real(real64), intent(in) :: entering(at%size, 2), z(at%size), speed(at%size), joint(at%size)
        real(real64), value :: dt_over
        real(real64), intent(inout) :: flux(at%size, 2, 2)
        real(real64) :: down, up
        integer :: c, s, other

        s = at%stride(d)
        other = at%stride(3 - d)
        !$omp simd
        do c = at%first_crossed, at%last_crossed(d)
            down = dt_over/2*joint(c)*speed(c - s)*(entering(c, above) + entering(c + other, below))
            up = dt_over/2*joint(c)*speed(c)*(entering(c - s, above) + entering(c - s + other, below))
            flux(c, 1, :) = flux(c, 1, :) + (down*z(c - s) - up*z(c))
            flux(c, 2, :) = flux(c, 2, :) - (down + up)
        end do
    end subroutine cross

    include "../../kernels/limiter.inc"
end module kernel
