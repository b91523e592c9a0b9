!> Steps a patch with the equation's module `kernel`, and hands Clawpack its fluxes.
module stepping
    use, intrinsic :: iso_fortran_env, only: real64
    use amr_module, only: alloc, cfl, cfl_level, cfluxptr, cflv1, ffluxptr, mcapa, ndihi, ndilo, node, rinfinity
    use kernel, only: flux_components, patch_fluxes
    use planes, only: above, below, extract, layout, split_state
    implicit none (type, external)
    private
    public :: all_fluxes, advance_patch, next_time_step

    !> A row of Clawpack's list of the coarse cells that border finer patches. It starts with the cell's indices.
    integer, parameter :: border_row = 5

contains

    subroutine all_fluxes(at, q, maux, aux, dt_over, courant, fm, fp, gm, gp)
        type(layout), intent(in) :: at
        integer, intent(in) :: maux
        real(real64), intent(in) :: q(3, product(at%cells + 2*at%ghosts)), aux(maux, size(q, 2)), dt_over(2)
        real(real64), intent(out) :: courant
        real(real64), intent(out), dimension(3, size(q, 2)) :: fm, fp, gm, gp
        real(real64) :: state(at%size, 3), flux(at%size, flux_components, 2, 2)

        call split_state(at, q, state)
        call patch_fluxes(at, state, maux, aux, dt_over, flux, courant)
        fm = 0
        fp = 0
        gm = 0
        gp = 0
        call export(at, flux, 1, [1, 1], at%cells + [1, 0], fm, fp)
        call export(at, flux, 2, [1, 1], at%cells + [0, 1], gm, gp)
    end subroutine all_fluxes

    !> Updates `q`. Of the fluxes, it sets only those that conservation between levels needs.
    subroutine advance_patch(at, id, q, maux, aux, dt_over, courant, fm, fp, gm, gp)
        type(layout), intent(in) :: at
        integer, intent(in) :: id, maux
        real(real64), intent(inout) :: q(3, product(at%cells + 2*at%ghosts))
        real(real64), intent(in) :: aux(maux, size(q, 2)), dt_over(2)
        real(real64), intent(out) :: courant
        real(real64), intent(out), dimension(3, size(q, 2)) :: fm, fp, gm, gp
        real(real64) :: state(at%size, 3), flux(at%size, flux_components, 2, 2), capacity(at%size)
        integer :: row, cell(2)

        call split_state(at, q, state)
        call patch_fluxes(at, state, maux, aux, dt_over, flux, courant)
        if (mcapa > 0) call extract(at, maux, aux, mcapa, capacity)
        call apply(at, flux, dt_over, capacity, state)
        call store_interior(at, state, q)

        ! Richardson's estimate steps a coarsened copy under the patch's own number.
        if (node(ndihi, id) - node(ndilo, id) + 1 /= at%cells(1)) return
        if (node(ffluxptr, id) /= 0) then
            call export(at, flux, 1, [1, 1], [1, at%cells(2)], fm, fp)
            call export(at, flux, 1, [at%cells(1) + 1, 1], at%cells + [1, 0], fm, fp)
            call export(at, flux, 2, [1, 1], [at%cells(1), 1], gm, gp)
            call export(at, flux, 2, [1, at%cells(2) + 1], at%cells + [0, 1], gm, gp)
        end if
        row = node(cfluxptr, id)
        if (row == 0) return
        do while (alloc(row) /= 0)
            cell = int(alloc(row:row + 1)) - at%ghosts
            if (mod(int(alloc(row + 2)), 2) == 1 .and. alloc(row + 2) < 4) then
                call export(at, flux, 1, cell, cell + [1, 0], fm, fp)
            else
                call export(at, flux, 2, cell, cell + [0, 1], gm, gp)
            end if
            row = row + border_row
        end do
    end subroutine advance_patch

    !> Also records the step's Courant number.
    real(real64) function next_time_step(dt, courant)
        real(real64), intent(in) :: dt, courant

        !$omp atomic
        cfl_level = max(cfl_level, courant)
        if (courant > cflv1) print "(a, es11.4, a, es11.4)", "Warning: Courant number", courant, " exceeds", cflv1
        next_time_step = rinfinity
        if (courant > 0) next_time_step = dt*cfl/courant
    end function next_time_step

    !> A face's components are the scalar, the normal one and, if the kernel has it, the tangential one.
    pure subroutine apply(at, flux, dt_over, capacity, state)
        type(layout), intent(in) :: at
        real(real64), intent(in) :: flux(at%size, flux_components, 2, 2), dt_over(2), capacity(at%size)
        real(real64), intent(inout) :: state(at%size, 3)
        integer, parameter :: last = flux_components
        real(real64) :: scale, across_x(3), across_y(3)
        integer :: c, row
        logical :: has_capacity

        has_capacity = mcapa > 0
        row = at%stride(2)
        !$omp simd private(scale, across_x, across_y)
        do c = 2*row + 3, at%size - 2*row - 2
            scale = 1
            if (has_capacity) scale = 1/capacity(c)
            across_x(3) = 0
            across_y(3) = 0
            across_x(:last) = dt_over(1)*(flux(c + 1, :, below, 1) - flux(c, :, above, 1))
            across_y(:last) = dt_over(2)*(flux(c + row, :, below, 2) - flux(c, :, above, 2))
            state(c, 1) = state(c, 1) - scale*(across_x(1) + across_y(1))
            state(c, 2) = state(c, 2) - scale*(across_x(2) + across_y(3))
            state(c, 3) = state(c, 3) - scale*(across_x(3) + across_y(2))
        end do
    end subroutine apply

    pure subroutine store_interior(at, state, q)
        type(layout), intent(in) :: at
        real(real64), intent(in) :: state(-1:at%cells(1) + 2, -1:at%cells(2) + 2, 3)
        real(real64), intent(inout) :: q(3, 1 - at%ghosts:at%cells(1) + at%ghosts, &
                                         1 - at%ghosts:at%cells(2) + at%ghosts)
        integer :: i, j

        do j = 1, at%cells(2)
            do i = 1, at%cells(1)
                q(:, i, j) = state(i, j, :)
            end do
        end do
    end subroutine store_interior

    pure subroutine export(at, flux, d, first, last, seen_below, seen_above)
        type(layout), intent(in) :: at
        real(real64), intent(in) :: flux(-1:at%cells(1) + 2, -1:at%cells(2) + 2, flux_components, 2, 2)
        integer, intent(in) :: d, first(2), last(2)
        real(real64), intent(inout), dimension(3, 1 - at%ghosts:at%cells(1) + at%ghosts, &
                                               1 - at%ghosts:at%cells(2) + at%ghosts) :: seen_below, seen_above
        integer :: i, j, m, place(3)

        place = [1, 1 + d, 4 - d]
        do j = first(2), last(2)
            do i = first(1), last(1)
                seen_below(place(3), i, j) = 0
                seen_above(place(3), i, j) = 0
                do m = 1, flux_components
                    seen_below(place(m), i, j) = flux(i, j, m, below, d)
                    seen_above(place(m), i, j) = flux(i, j, m, above, d)
                end do
            end do
        end do
    end subroutine export
end module stepping
