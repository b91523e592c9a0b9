!> A patch as flat arrays, one per field, with two ghost cells all round.
!>
!> A neighbour in either dimension is then a fixed stride away, so one long loop serves a whole patch, however
!> narrow. Entry `c` of a face array is the face below cell `c`. What such a loop computes across the ends of
!> rows is never used.
module planes
    use, intrinsic :: iso_fortran_env, only: real64
    implicit none (type, external)
    private
    public :: layout, layout_of, below, above, extract, split_state, largest_in

    !> The sides of a face, whose cells see different fluxes.
    integer, parameter :: below = 1, above = 2

    type :: layout
        integer :: cells(2), ghosts, size, stride(2)
        !> By dimension: the faces that get a flux from the normal sweep, and from the transverse one.
        integer :: first_face(2), last_face, first_crossed, last_crossed(2)
    end type layout

contains

    pure type(layout) function layout_of(mx, my, mbc) result(this)
        integer, intent(in) :: mx, my, mbc
        integer :: row

        row = mx + 4
        this%cells = [mx, my]
        this%ghosts = mbc
        this%size = row*(my + 4)
        this%stride = [1, row]
        this%first_face = [row + 1, 2*row + 1]
        this%last_face = this%size - row
        this%first_crossed = 2*row + 2
        this%last_crossed = [this%size - 2*row, this%size - row - 1]
    end function layout_of

    !> Component `m` of one of Clawpack's arrays.
    pure subroutine extract(at, components, array, m, plane)
        type(layout), intent(in) :: at
        integer, intent(in) :: components, m
        real(real64), intent(in) :: array(components, 1 - at%ghosts:at%cells(1) + at%ghosts, &
                                          1 - at%ghosts:at%cells(2) + at%ghosts)
        real(real64), intent(out) :: plane(-1:at%cells(1) + 2, -1:at%cells(2) + 2)

        plane = array(m, -1:at%cells(1) + 2, -1:at%cells(2) + 2)
    end subroutine extract

    pure subroutine split_state(at, q, state)
        type(layout), intent(in) :: at
        real(real64), intent(in) :: q(3, product(at%cells + 2*at%ghosts))
        real(real64), intent(out) :: state(at%size, 3)
        integer :: c, m

        if (at%ghosts == 2) then
            do c = 1, at%size
                state(c, :) = q(:, c)
            end do
        else
            do m = 1, 3
                call extract(at, 3, q, m, state(:, m))
            end do
        end if
    end subroutine split_state

    !> The largest of `values`, which are not negative, from the cell or face `first` to (mx + 1, my + 1).
    pure real(real64) function largest_in(at, values, first) result(largest)
        type(layout), intent(in) :: at
        real(real64), intent(in) :: values(-1:at%cells(1) + 2, -1:at%cells(2) + 2)
        integer, intent(in) :: first(2)
        real(real64) :: by_column(first(1):at%cells(1) + 1)
        integer :: j

        by_column = 0
        do j = first(2), at%cells(2) + 1
            by_column = max(by_column, values(first(1):at%cells(1) + 1, j))
        end do
        largest = maxval(by_column)
    end function largest_in
end module planes
