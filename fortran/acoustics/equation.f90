!> What flagging needs to know of an acoustics app.
module equation
    use, intrinsic :: iso_fortran_env, only: real64
    implicit none (type, external)
    private
    public :: linear_state, coefficients

contains

    !> The state that pairs with the adjoint. The target measures its first component.
    pure subroutine linear_state(q, aux, state)
        real(real64), intent(in) :: q(:, :, :, :), aux(:, :, :, :)
        real(real64), intent(out), contiguous :: state(:, :, :, :)
        state = q
    end subroutine linear_state

    !> The impedance and speed that the constant-coefficient solvers use, then the aux array that the others do.
    function coefficients(aux) result(values)
        real(real64), intent(in) :: aux(:, :, :, :)
        real(real64), allocatable :: values(:, :, :, :)
        real(real64) :: density, bulk_modulus, sound_speed, impedance
        ! allow(common-block)
        common /cparam/ density, bulk_modulus, sound_speed, impedance

        allocate (values(2 + size(aux, 1), size(aux, 2), size(aux, 3), size(aux, 4)))
        values(1, :, :, :) = impedance
        values(2, :, :, :) = sound_speed
        values(3:, :, :, :) = aux
    end function coefficients
end module equation
