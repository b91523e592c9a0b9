!> The flagging rule, for every dimension and equation.
module flags
    use, intrinsic :: iso_fortran_env, only: real32, real64
    use omp_lib, only: omp_get_max_threads, omp_get_thread_num
    use amr_module, only: DOFLAG, ibuff, kcheck, possk, UNSET
    use equation, only: linear_state
    use field_files, only: field, read_fields
    use forcing, only: coming_state, source_count
    use inner_product, only: largest_inner_products
    use lattices, only: lattice, overlap
    use monitor, only: wall_clock
    use settings, only: flagging, read_settings, tolerances, window
    use snapshots, only: make_room, open_snapshots
    implicit none (type, external)
    private
    public :: flagging_seconds, begin_flagging, flag_cells, end_flagging, end_first_grids

    !> Clawpack makes the first grids from the coarsest up, so each is placed blind to the finer ones. With the
    !> usual buffer, a sharp front outruns them before the first regrid, and stays smeared.
    integer, parameter :: first_grids_margin = 2

    integer :: added_buffer = 0
    real(real64), protected :: flagging_seconds = 0
    real(real64), allocatable :: thread_seconds(:)
    !> Boxes round the water in the target that the adjoint's grid takes for land.
    type(field), allocatable :: bays(:)
    !> Round each of the target's shapes, one cell that holds φ's largest value on the adjoint's grid.
    type(field), allocatable :: places(:)

contains

    !> To be called by one thread, before the patches of a level are flagged.
    subroutine begin_flagging()
        real(real64) :: started

        if (allocated(thread_seconds)) return
        allocate (thread_seconds(0:omp_get_max_threads() - 1), source=0.0_real64)
        call read_settings()
        if (flagging /= "adjoint") return
        started = wall_clock()
        call open_snapshots()
        call read_fields("bays.bin", bays)
        call read_fields("places.bin", places)
        flagging_seconds = wall_clock() - started
        added_buffer = first_grids_margin
        ibuff = ibuff + added_buffer
    end subroutine begin_flagging

    subroutine end_first_grids()
        call begin_flagging()
        ibuff = ibuff - added_buffer
    end subroutine end_first_grids

    subroutine end_flagging()
        if (flagging == "adjoint") call make_room()
        flagging_seconds = flagging_seconds + maxval(thread_seconds)
        thread_seconds = 0
    end subroutine end_flagging

    !> Judges the cells that no region has decided. The arrays are a patch's, less the ghost cells.
    subroutine flag_cells(grid, level, time, q, aux, marks)
        type(lattice), intent(in) :: grid
        integer, intent(in) :: level
        real(real64), intent(in) :: time, q(:, :, :, :), aux(:, :, :, :)
        real(real64), intent(inout) :: marks(:, :, :)
        real(real64) :: started, state(size(q, 1), grid%cells(1), grid%cells(2), grid%cells(3))
        real(real32) :: bound, largest(grid%cells(1), grid%cells(2), grid%cells(3))
        real(real32) :: coming(grid%cells(1), grid%cells(2), grid%cells(3))
        real(real64) :: span(2)
        integer :: b, first(3), last(3), thread

        if (flagging == "uniform") then
            where (marks == UNSET) marks = DOFLAG
            return
        end if
        if (time > window(2)) return

        started = wall_clock()
        call linear_state(q, aux, state)
        bound = real(tolerances(level), real32)
        call largest_inner_products(grid, state, time, window, bound, bound, largest)
        ! A wave that is born on a coarse grid stays smeared, so a source is judged before it acts.
        do b = 1, source_count()
            if (.not. coming_state(b, grid, time, state, span)) cycle
            call largest_inner_products(grid, state, span(1), [window(1) - (span(2) - span(1)), window(2)], &
                                        bound, bound, coming)
            largest = max(largest, coming)
        end do
        if (time + (kcheck + 1)*possk(level) >= window(1)) call judge_target(grid, state, largest)
        do b = 1, size(bays)
            call overlap(grid, bays(b)%grid, first, last)
            largest(first(1):last(1), first(2):last(2), first(3):last(3)) = huge(bound)
        end do
        where (marks == UNSET .and. largest > bound) marks = DOFLAG
        thread = omp_get_thread_num()
        thread_seconds(thread) = thread_seconds(thread) + wall_clock() - started
    end subroutine flag_cells

    !> J and the gauges read whichever cells cover the target. A coarse one may hold a wave that has just passed
    !> it, or have its centre far from it, so these cells and their neighbours count as if they were the target.
    pure subroutine judge_target(grid, state, largest)
        type(lattice), intent(in) :: grid
        real(real64), intent(in) :: state(:, :, :, :)
        real(real32), intent(inout) :: largest(:, :, :)
        integer :: p, low(3), high(3)

        do p = 1, size(places)
            call overlap(lattice(grid%cells + 2, grid%lower - grid%width, grid%width), places(p)%grid, low, high)
            if (any(low > high)) cycle
            low = max(low - 2, 1)
            high = min(high, grid%cells)
            associate (near => largest(low(1):high(1), low(2):high(2), low(3):high(3)), &
                       seen => state(1, low(1):high(1), low(2):high(2), low(3):high(3)))
                near = max(near, real(places(p)%values(1, 1, 1, 1)*abs(seen), real32))
            end associate
        end do
    end subroutine judge_target
end module flags
