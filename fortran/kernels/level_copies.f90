!> Copies between the patches of one level and a rectangle of its cells, a row at a time.
module level_copies
    use, intrinsic :: iso_fortran_env, only: real64
    use amr_module, only: alloc, levelptr, lstart, ndihi, ndilo, ndjhi, ndjlo, nghost, node, store1, storeaux
    implicit none (type, external)
    private
    public :: box, box_of, common_cells, is_empty, cell_number, copy_rows, copy_level

    !> Cells of a level, in Clawpack's indices, which start at zero.
    type :: box
        integer :: low(2), high(2)
    end type box

contains

    pure type(box) function box_of(id)
        integer, intent(in) :: id
        box_of = box([node(ndilo, id), node(ndjlo, id)], [node(ndihi, id), node(ndjhi, id)])
    end function box_of

    pure type(box) function common_cells(one, other)
        type(box), intent(in) :: one, other
        common_cells = box(max(one%low, other%low), min(one%high, other%high))
    end function common_cells

    pure logical function is_empty(this)
        type(box), intent(in) :: this
        is_empty = any(this%low > this%high)
    end function is_empty

    !> How many cells come before `cell` in the arrays of a patch, ghosts included.
    pure integer function cell_number(owner, cell)
        type(box), intent(in) :: owner
        integer, intent(in) :: cell(2)
        integer :: within(2)

        within = cell - owner%low + nghost
        cell_number = within(1) + within(2)*(owner%high(1) - owner%low(1) + 1 + 2*nghost)
    end function cell_number

    !> From the array at `start` of the patch `owner`, to `values`, whose first cell is `origin`.
    pure subroutine copy_rows(owner, start, part, components, width, origin, values)
        type(box), intent(in) :: owner, part
        integer, intent(in) :: start, components, width, origin(2)
        ! allow(assumed-size)
        real(real64), intent(inout) :: values(0:components*width - 1, origin(2):*)
        integer :: from, to, length, step, j

        from = start + components*cell_number(owner, part%low)
        step = components*(owner%high(1) - owner%low(1) + 1 + 2*nghost)
        to = components*(part%low(1) - origin(1))
        length = components*(part%high(1) - part%low(1) + 1)
        do j = part%low(2), part%high(2)
            values(to:to + length - 1, j) = alloc(from:from + length - 1)
            from = from + step
        end do
    end subroutine copy_rows

    !> Fills the cells of `wanted` that a patch of `level` covers.
    pure subroutine copy_level(level, wanted, width, origin, nvar, q, naux, aux)
        integer, intent(in) :: level, width, origin(2), nvar, naux
        type(box), intent(in) :: wanted
        ! allow(assumed-size)
        real(real64), intent(inout) :: q(*), aux(*)
        type(box) :: part
        integer :: id

        id = lstart(level)
        do while (id /= 0)
            part = common_cells(box_of(id), wanted)
            if (.not. is_empty(part)) then
                call copy_rows(box_of(id), node(store1, id), part, nvar, width, origin, q)
                if (naux > 0) call copy_rows(box_of(id), node(storeaux, id), part, naux, width, origin, aux)
            end if
            id = node(levelptr, id)
        end do
    end subroutine copy_level
end module level_copies
