!> Keeps, for each patch of `level`, the coarse cells round it: left, above, right, below. Conservation needs them.
subroutine saveqc(level, nvar, naux)
    use, intrinsic :: iso_fortran_env, only: real64
    use amr_module, only: alloc, cornxlo, cornylo, ffluxptr, hxposs, hyposs, intratx, intraty, iregsz, jregsz, &
                          listOfGrids, listStart, NEEDS_TO_BE_SET, node, numgrids, rnode, spheredom, timemult, &
                          xperdom, yperdom
    use level_copies, only: box, box_of, copy_level
    implicit none (type, external)
    integer, intent(in) :: level, nvar, naux
    integer :: n
    external :: bc2amr, cstore, setaux, stock_saveqc

    if (xperdom .or. yperdom .or. spheredom) then
        call stock_saveqc(level, nvar, naux)
        return
    end if
    !$omp parallel do schedule(dynamic, 4) if (numgrids(level) > 4)
    do n = listStart(level), listStart(level) + numgrids(level) - 1
        call keep_surroundings(listOfGrids(n))
    end do

contains

    subroutine keep_surroundings(id)
        integer, intent(in) :: id
        type(box) :: fine, frame, sides(4)
        integer :: ratio(2), cells(2), border, q_at, aux_at, side

        fine = box_of(id)
        ratio = [intratx(level - 1), intraty(level - 1)]
        frame = box(fine%low/ratio - 1, fine%high/ratio + 1)
        border = 2*sum(frame%high - frame%low - 1)
        q_at = node(ffluxptr, id) + nvar*border
        aux_at = q_at + nvar*border
        if (any(frame%low < 0 .or. frame%high >= [iregsz(level - 1), jregsz(level - 1)])) then
            call keep_at_boundary(id, frame, frame%high - frame%low + 1, border, q_at, aux_at)
            return
        end if

        sides = box(frame%low + 1, frame%high - 1)
        sides(1)%low(1) = frame%low(1)
        sides(1)%high(1) = frame%low(1)
        sides(2)%low(2) = frame%high(2)
        sides(2)%high(2) = frame%high(2)
        sides(3)%low(1) = frame%high(1)
        sides(3)%high(1) = frame%high(1)
        sides(4)%low(2) = frame%low(2)
        sides(4)%high(2) = frame%low(2)
        do side = 1, 4
            cells = sides(side)%high - sides(side)%low + 1
            call copy_level(level - 1, sides(side), cells(1), sides(side)%low, nvar, alloc(q_at), naux, alloc(aux_at))
            q_at = q_at + nvar*product(cells)
            aux_at = aux_at + naux*product(cells)
        end do
    end subroutine keep_surroundings

    subroutine keep_at_boundary(id, frame, cells, border, q_at, aux_at)
        integer, intent(in) :: id, cells(2), border, q_at, aux_at
        type(box), intent(in) :: frame
        real(real64) :: q(nvar, cells(1), cells(2)), aux(naux, cells(1), cells(2)), width(2), low(2), high(2)

        width = [hxposs(level - 1), hyposs(level - 1)]
        low = [rnode(cornxlo, id), rnode(cornylo, id)] - width
        high = low + cells*width
        aux = NEEDS_TO_BE_SET
        call copy_level(level - 1, frame, cells(1), frame%low, nvar, q, naux, aux)
        if (naux > 0) call setaux(0, cells(1), cells(2), low(1), low(2), width(1), width(2), naux, aux)
        call bc2amr(q, aux, cells(1), cells(2), nvar, naux, width(1), width(2), level, rnode(timemult, id), &
                    low(1), high(1), low(2), high(2))
        call cstore(q, cells(1), cells(2), nvar, alloc(q_at), border, naux, aux, alloc(aux_at))
    end subroutine keep_at_boundary
end subroutine saveqc
