!> The fluxes of Clawpack's acoustics solvers where impedance and speed do not vary.
module uniform_medium
    use, intrinsic :: iso_fortran_env, only: real64
    use planes, only: above, below, layout
    use scheme, only: has_transverse_waves, limiter_for, limiter_rule, transverse_correction
    implicit none (type, external)
    private
    public :: uniform_fluxes

contains

    pure subroutine uniform_fluxes(at, state, impedance, speed, dt_over, flux, courant)
        type(layout), intent(in) :: at
        real(real64), intent(in) :: state(at%size, 3), impedance, speed, dt_over(2)
        real(real64), intent(out) :: flux(at%size, 2, 2, 2), courant
        real(real64) :: entering(at%size, 2, 2)
        integer :: d

        courant = speed*maxval(dt_over)
        do d = 1, 2
            call sweep(at, d, state(:, 1), state(:, 1 + d), impedance, speed, dt_over(d), &
                       flux(:, :, :, d), entering(:, :, d))
        end do
        if (.not. has_transverse_waves()) return
        do d = 1, 2
            call cross(at, d, entering(:, :, 3 - d), impedance, speed*dt_over(3 - d), flux(:, :, :, d))
        end do
    end subroutine uniform_fluxes

    !> `entering` is the pressure fluctuation that each face sends into the cells on its two sides.
    pure subroutine sweep(at, d, p, u, z, speed, dt_over, flux, entering)
        type(layout), intent(in) :: at
        integer, intent(in) :: d
        real(real64), intent(in) :: p(at%size), u(at%size)
        real(real64), value :: z, speed, dt_over
        real(real64), intent(out) :: flux(at%size, 2, 2), entering(at%size, 2)
        type(limiter_rule) :: down_rule, up_rule
        real(real64) :: down, up, kept_down, kept_up, half, weight, carried, admittance, extra_p, extra_u
        integer :: c, s

        down_rule = limiter_for(1)
        up_rule = limiter_for(2)
        carried = 2*transverse_correction()
        half = speed/2
        weight = (1 - speed*dt_over)/2
        admittance = 1/z
        s = at%stride(d)
        !$omp simd
        do c = at%first_face(d), at%last_face
            ! The pressure fluctuations of the waves that go down and up the axis.
            down = half*(z*(u(c) - u(c - s)) - (p(c) - p(c - s)))
            up = half*(z*(u(c) - u(c - s)) + (p(c) - p(c - s)))
            kept_down = down*kept_share(down_rule, down*half*(z*(u(c + s) - u(c)) - (p(c + s) - p(c))), down**2)
            kept_up = up*kept_share(up_rule, up*half*(z*(u(c - s) - u(c - 2*s)) + (p(c - s) - p(c - 2*s))), up**2)
            extra_p = weight*(kept_up - kept_down)
            extra_u = weight*(kept_up + kept_down)
            flux(c, 1, below) = extra_p + down
            flux(c, 1, above) = extra_p - up
            flux(c, 2, below) = admittance*(extra_u - down)
            flux(c, 2, above) = admittance*(extra_u - up)
            entering(c, below) = down + carried*extra_p
            entering(c, above) = up - carried*extra_p
        end do
    end subroutine sweep

    !> Adds to the fluxes along `d` what enters the cells along the other dimension.
    pure subroutine cross(at, d, entering, z, courant, flux)
        type(layout), intent(in) :: at
        integer, intent(in) :: d
        real(real64), intent(in) :: entering(at%size, 2)
        real(real64), value :: z, courant
        real(real64), intent(inout) :: flux(at%size, 2, 2)
        real(real64) :: low, high, to_p, to_u
        integer :: c, s, other

        s = at%stride(d)
        other = at%stride(3 - d)
        to_p = courant/4
        to_u = to_p/z
        !$omp simd
        do c = at%first_crossed, at%last_crossed(d)
            low = entering(c - s, above) + entering(c - s + other, below)
            high = entering(c, above) + entering(c + other, below)
            flux(c, 1, :) = flux(c, 1, :) + to_p*(high - low)
            flux(c, 2, :) = flux(c, 2, :) - to_u*(high + low)
        end do
    end subroutine cross

    include "../../kernels/limiter.inc"
end module uniform_medium
