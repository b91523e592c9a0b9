!> The fluxes that rpn2_acoustics and rpt2_acoustics give.
module kernel
    use, intrinsic :: iso_fortran_env, only: real64
    use equation, only: solver_constants
    use planes, only: layout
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
        integer, parameter :: speed = 3, impedance = 4
        real(real64) :: given(impedance)

        call solver_constants(given)
        call uniform_fluxes(at, state, given(impedance), given(speed), dt_over, flux, courant)
    end subroutine patch_fluxes
end module kernel
