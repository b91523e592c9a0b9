!> What flagging needs to know of a GeoClaw app.
module equation
    use, intrinsic :: iso_fortran_env, only: real64
    use geoclaw_module, only: dry_tolerance, sea_level
    implicit none (type, external)
    private
    public :: linear_state, coefficients

contains

    !> The departure from the ocean at rest: surface height and momenta, or nothing in a dry cell.
    pure subroutine linear_state(q, aux, state)
        real(real64), intent(in) :: q(:, :, :, :), aux(:, :, :, :)
        real(real64), intent(out), contiguous :: state(:, :, :, :)
        integer :: i, j

        do j = 1, size(q, 3)
            do i = 1, size(q, 2)
                if (q(1, i, j, 1) > dry_tolerance) then
                    state(1, i, j, 1) = q(1, i, j, 1) + aux(1, i, j, 1) - sea_level
                    state(2:3, i, j, 1) = q(2:3, i, j, 1)
                else
                    state(1:3, i, j, 1) = 0
                end if
            end do
        end do
    end subroutine linear_state

    !> The depth at rest, negative on land.
    pure function coefficients(aux) result(values)
        real(real64), intent(in) :: aux(:, :, :, :)
        real(real64), allocatable :: values(:, :, :, :)
        values = sea_level - aux(1:1, :, :, :)
    end function coefficients
end module equation
