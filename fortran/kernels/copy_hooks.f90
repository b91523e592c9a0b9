! Stand-ins for the routines with which Clawpack copies cells out of a level.

subroutine intcopy(val, mitot, mjtot, nvar, ilo, ihi, jlo, jhi, level, iputst, jputst)
    use, intrinsic :: iso_fortran_env, only: real64
    use level_copies, only: box, copy_level
    implicit none (type, external)
    integer, intent(in) :: mitot, mjtot, nvar, ilo, ihi, jlo, jhi, level, iputst, jputst
    real(real64), intent(inout) :: val(nvar, mitot, mjtot)
    real(real64) :: no_aux(0)

    call copy_level(level, box([ilo, jlo], [ihi, jhi]), mitot, [ilo - iputst, jlo - jputst] + 1, nvar, val, 0, no_aux)
end subroutine intcopy

subroutine icall(val, aux, nrow, ncol, nvar, naux, ilo, ihi, jlo, jhi, level, iputst, jputst)
    use, intrinsic :: iso_fortran_env, only: real64
    use level_copies, only: box, copy_level
    implicit none (type, external)
    integer, intent(in) :: nrow, ncol, nvar, naux, ilo, ihi, jlo, jhi, level, iputst, jputst
    real(real64), intent(inout) :: val(nvar, nrow, ncol), aux(naux, nrow, ncol)

    call copy_level(level, box([ilo, jlo], [ihi, jhi]), nrow, [ilo - iputst, jlo - jputst] + 1, nvar, val, naux, aux)
end subroutine icall

!> The same at a given time, marking what was filled. Only the neighbours of patch `msrc` are searched, if named.
subroutine intfil(val, aux, mi, mj, time, filled, nrowst, ncolst, ilo, ihi, jlo, jhi, level, nvar, naux, msrc, with_aux)
    use, intrinsic :: iso_fortran_env, only: int8, real64
    use amr_module, only: alloc, bndList, bndListNum, bndListSt, gridNbor, iregsz, jregsz, listOfGrids, listStart, &
                          mxnest, nextfree, node, numgrids, possk, rnode, store1, store2, storeaux, timemult
    use level_copies, only: box, box_of, cell_number, common_cells, copy_rows
    implicit none (type, external)
    integer, intent(in) :: mi, mj, nrowst, ncolst, ilo, ihi, jlo, jhi, level, nvar, naux, msrc
    real(real64), intent(inout) :: val(nvar*mi, mj), aux(naux, mi, mj)
    real(real64), intent(in) :: time
    integer(int8), intent(out) :: filled(ilo:ihi, jlo:jhi)
    logical, intent(in) :: with_aux
    !> Clawpack takes times this share of a step apart for the same.
    real(real64), parameter :: slack = 1.0e-4_real64
    type(box) :: wanted, part
    integer :: origin(2), n, link

    wanted = box([ilo, jlo], [ihi, jhi])
    origin = [ilo - nrowst, jlo - ncolst] + 1
    ! Cells outside the domain count as filled: the boundary conditions see to them.
    part = common_cells(wanted, box([0, 0], [iregsz(level), jregsz(level)] - 1))
    if (any(part%low /= wanted%low .or. part%high /= wanted%high)) filled = 1
    filled(part%low(1):part%high(1), part%low(2):part%high(2)) = 0

    if (msrc == -1) then
        do n = listStart(level), listStart(level) + numgrids(level) - 1
            if (meets(listOfGrids(n))) call take_from(listOfGrids(n))
        end do
    else
        link = node(bndListSt, msrc)
        do n = 1, node(bndListNum, msrc)
            if (meets(bndList(link, gridNbor))) call take_from(bndList(link, gridNbor))
            link = bndList(link, nextfree)
        end do
    end if

contains

    pure logical function meets(id)
        use amr_module, only: ndihi, ndilo, ndjhi, ndjlo
        integer, intent(in) :: id
        meets = max(node(ndilo, id) - ihi, ilo - node(ndihi, id), node(ndjlo, id) - jhi, jlo - node(ndjhi, id)) <= 0
    end function meets

    subroutine take_from(id)
        integer, intent(in) :: id
        type(box) :: owner
        real(real64) :: back
        integer :: j, new, old, to, length

        owner = box_of(id)
        part = common_cells(owner, wanted)
        filled(part%low(1):part%high(1), part%low(2):part%high(2)) = 1
        if (with_aux .and. naux > 0) call copy_rows(owner, node(storeaux, id), part, naux, mi, origin, aux)

        back = (rnode(timemult, id) - time)/possk(level)
        if (abs(back) < slack) then
            call copy_rows(owner, node(store1, id), part, nvar, mi, origin, val)
        else if (back < 0 .or. back > 1 + slack .or. level == mxnest) then
            error stop "adjoint-amr: ghost cells were asked for at a time that no patch holds"
        else
            if (back > 1 - slack) back = 1
            to = nvar*(part%low(1) - origin(1))
            length = nvar*(part%high(1) - part%low(1) + 1)
            do j = part%low(2), part%high(2)
                new = node(store1, id) + nvar*cell_number(owner, [part%low(1), j])
                old = new + node(store2, id) - node(store1, id)
                val(to + 1:to + length, j - origin(2) + 1) = (1 - back)*alloc(new:new + length - 1) &
                                                             + back*alloc(old:old + length - 1)
            end do
        end if
    end subroutine take_from
end subroutine intfil
