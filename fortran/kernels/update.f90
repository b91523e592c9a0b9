!> Brings `level` into line with the next finer one: at its borders by their fluxes, and under it by averages.
subroutine update(level, nvar, naux)
    use amr_module, only: alloc, cfluxptr, intratx, intraty, listOfGrids, listsp, listStart, nghost, node, numgrids, &
                          store1, storeaux
    use averaging, only: average_row
    use level_copies, only: box, box_of, cell_number, common_cells
    implicit none (type, external)
    integer, intent(in) :: level, nvar, naux
    type(box) :: footprints(numgrids(level + 1))
    integer :: ratio(2), n
    external :: upbnd

    ratio = [intratx(level), intraty(level)]
    do n = 1, size(footprints)
        footprints(n) = box_of(listOfGrids(listStart(level + 1) + n - 1))
        footprints(n) = box(footprints(n)%low/ratio, footprints(n)%high/ratio)
    end do
    !$omp parallel do schedule(dynamic) if (numgrids(level) > 1)
    do n = listStart(level), listStart(level) + numgrids(level) - 1
        call update_patch(listOfGrids(n))
    end do

contains

    subroutine update_patch(id)
        integer, intent(in) :: id
        type(box) :: coarse, fine, part
        integer :: extent(2), child, f, j, here, there

        coarse = box_of(id)
        extent = coarse%high - coarse%low + 1 + 2*nghost
        if (node(cfluxptr, id) /= 0) then
            call upbnd(alloc(node(cfluxptr, id)), alloc(node(store1, id)), nvar, naux, extent(1), extent(2), &
                       listsp(level), id)
        end if
        do f = 1, size(footprints)
            if (any(footprints(f)%low > coarse%high .or. footprints(f)%high < coarse%low)) cycle
            part = common_cells(coarse, footprints(f))
            child = listOfGrids(listStart(level + 1) + f - 1)
            fine = box_of(child)
            do j = part%low(2), part%high(2)
                here = cell_number(coarse, [part%low(1), j])
                there = cell_number(fine, [part%low(1), j]*ratio)
                call average_row(part%high(1) - part%low(1) + 1, ratio, fine%high(1) - fine%low(1) + 1 + 2*nghost, &
                                 naux, alloc(node(store1, child) + nvar*there), &
                                 alloc(node(storeaux, child) + naux*there), &
                                 alloc(node(store1, id) + nvar*here), alloc(node(storeaux, id) + naux*here))
            end do
        end do
    end subroutine update_patch
end subroutine update
