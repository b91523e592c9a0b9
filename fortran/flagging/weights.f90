!> The integral of the target's weight over any cell, from a table of running sums.
module weights
    use, intrinsic :: iso_fortran_env, only: real64
    use field_files, only: field, read_fields
    use lattices, only: lattice
    implicit none (type, external)
    private
    public :: place, places, load_places, cell_weights

    !> One shape of the target.
    type :: place
        type(lattice) :: grid
        !> The integral from the grid's lower corner to each of its nodes.
        real(real64), allocatable :: running(:, :, :)
    end type place

    type(place), allocatable, protected :: places(:)

contains

    subroutine load_places()
        type(field), allocatable :: fields(:)
        integer :: p, n(3), i

        call read_fields("weights.bin", fields)
        allocate (places(size(fields)))
        do p = 1, size(places)
            places(p)%grid = fields(p)%grid
            n = fields(p)%grid%cells
            allocate (places(p)%running(0:n(1), 0:n(2), 0:n(3)), source=0.0_real64)
            associate (running => places(p)%running)
                running(1:, 1:, 1:) = fields(p)%values(1, :, :, :)*product(fields(p)%grid%width)
                do i = 1, n(1)
                    running(i, :, :) = running(i, :, :) + running(i - 1, :, :)
                end do
                do i = 1, n(2)
                    running(:, i, :) = running(:, i, :) + running(:, i - 1, :)
                end do
                do i = 1, n(3)
                    running(:, :, i) = running(:, :, i) + running(:, :, i - 1)
                end do
            end associate
        end do
    end subroutine load_places

    !> The integral of a place's weight over the cells of `grid`, from the cell `first` on.
    pure subroutine cell_weights(this, grid, first, integrals)
        type(place), intent(in) :: this
        type(lattice), intent(in) :: grid
        integer, intent(in) :: first(3)
        real(real64), intent(out) :: integrals(:, :, :)
        real(real64), allocatable :: nodes(:, :, :)
        real(real64) :: position(3), s(3), edge(0:1, 0:1), side(0:1)
        integer :: n(3), at(3), i, j, k

        n = shape(integrals)
        allocate (nodes(0:n(1), 0:n(2), 0:n(3)))
        do k = 0, n(3)
            do j = 0, n(2)
                do i = 0, n(1)
                    position = (grid%lower + (first - 1 + [i, j, k])*grid%width - this%grid%lower)/this%grid%width
                    position = min(max(position, 0.0_real64), real(this%grid%cells, real64))
                    at = min(int(position), this%grid%cells - 1)
                    s = position - at
                    edge = (1 - s(3))*this%running(at(1):at(1) + 1, at(2):at(2) + 1, at(3)) &
                           + s(3)*this%running(at(1):at(1) + 1, at(2):at(2) + 1, at(3) + 1)
                    side = (1 - s(2))*edge(:, 0) + s(2)*edge(:, 1)
                    nodes(i, j, k) = (1 - s(1))*side(0) + s(1)*side(1)
                end do
            end do
        end do
        nodes(1:, :, :) = nodes(1:, :, :) - nodes(:n(1) - 1, :, :)
        nodes(1:, 1:, :) = nodes(1:, 1:, :) - nodes(1:, :n(2) - 1, :)
        integrals = nodes(1:, 1:, 1:) - nodes(1:, 1:, :n(3) - 1)
    end subroutine cell_weights
end module weights
