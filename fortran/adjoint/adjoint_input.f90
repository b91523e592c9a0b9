!> The adjoint run's medium and initial data. Python prepares both, so one executable serves every app.
module adjoint_input
    use, intrinsic :: iso_fortran_env, only: real64
    use field_files, only: field, read_fields
    implicit none (type, external)
    private
    public :: medium, initial, load_input, copy_input

    integer, parameter :: medium = 1, initial = 2
    !> Both include the domain's ghost cells.
    type(field), allocatable :: inputs(:)

contains

    subroutine load_input()
        call read_fields("input.bin", inputs)
    end subroutine load_input

    !> Fills a patch's array, whose first cell, ghosts included, has its lower corner at `corner`.
    pure subroutine copy_input(which, corner, values)
        integer, intent(in) :: which
        real(real64), intent(in) :: corner(:)
        real(real64), intent(out) :: values(:, :, :, :)
        integer :: low(3), high(3), n

        n = size(corner)
        low = 1
        low(:n) = 1 + nint((corner - inputs(which)%grid%lower(:n))/inputs(which)%grid%width(:n))
        high = low - 1 + [size(values, 2), size(values, 3), size(values, 4)]
        values = inputs(which)%values(:, low(1):high(1), low(2):high(2), low(3):high(3))
    end subroutine copy_input
end module adjoint_input
