! Stand-ins for routines of AMRClaw's library. Where they are still needed, those are compiled as stock_NAME.

subroutine setprob()
    use adjoint_input, only: load_input
    use recorder, only: begin_recording
    implicit none (type, external)

    call load_input()
    call begin_recording()
end subroutine setprob

!> The time loop.
subroutine tick(nvar, cut, nstart, vtime, time, naux, start_time, rest, dt_max)
    use, intrinsic :: iso_fortran_env, only: real64
    use monitor, only: write_report
    use recorder, only: end_recording, recording
    use snapshot_writer, only: write_batch
    implicit none (type, external)
    integer, intent(in) :: nvar, nstart, naux
    real(real64), intent(in) :: cut, start_time, dt_max
    real(real64), intent(inout) :: time
    logical, intent(in) :: vtime, rest
    external :: stock_tick

    call stock_tick(nvar, cut, nstart, vtime, time, naux, start_time, rest, dt_max)
    if (recording) then
        call end_recording()
    else
        call write_batch()
    end if
    call write_report(0.0_real64)
end subroutine tick

!> Writes Clawpack's frame for people, and keeps the same values for flagging; or records them for predictions.
subroutine valout(first_level, last_level, time, nvar, naux)
    use, intrinsic :: iso_fortran_env, only: real64
    use lattices, only: lattice
    use monitor, only: watch_base_level
    use patches, only: base_grid, copy_cells, patch, patches_on
    use recorder, only: record, recording
    use snapshot_writer, only: add_snapshot
    implicit none (type, external)
    integer, intent(in) :: first_level, last_level, nvar, naux
    real(real64), intent(in) :: time
    type(patch), allocatable :: pieces(:)
    type(lattice) :: grid
    real(real64), allocatable, save :: snapshot(:, :, :, :)
    integer :: p, low(3), high(3)
    external :: stock_valout

    call watch_base_level(nvar)
    if (.not. recording) call stock_valout(first_level, last_level, time, nvar, naux)
    allocate (pieces, source=patches_on(1))
    grid = base_grid(pieces)
    if (.not. allocated(snapshot)) allocate (snapshot(nvar, grid%cells(1), grid%cells(2), grid%cells(3)))
    !$omp parallel do private(low, high)
    do p = 1, size(pieces)
        low = pieces(p)%offset + 1
        high = pieces(p)%offset + pieces(p)%grid%cells
        call copy_cells(pieces(p), pieces(p)%q_new, [1, 1, 1], &
                        snapshot(:, low(1):high(1), low(2):high(2), low(3):high(3)))
    end do
    if (recording) then
        call record(grid, time, snapshot)
    else
        call add_snapshot(time, snapshot)
    end if
end subroutine valout
