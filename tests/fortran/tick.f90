!> Stands in for the time loop. Cuts snapshots.bin into blocks, or flags patches.bin and writes marks.bin.
subroutine tick()
    use field_files, only: append_field, field, read_fields
    use patches, only: dimensions
    use settings, only: task
    use snapshot_writer, only: add_snapshot, write_batch
    implicit none (type, external)
    type(field), allocatable :: fields(:)
    integer :: n, layers
    external :: flag_patch

    if (task == "cut snapshots") then
        call read_fields("snapshots.bin", fields)
        layers = count(fields%time == 0)
        do n = 1, size(fields), layers
            call add_snapshot(fields(n)%time, fields(n:n + layers - 1))
        end do
        call write_batch()
        return
    end if
    call read_fields("patches.bin", fields)
    do n = 3, size(fields), 3
        call flag_patch(fields(n - 2), fields(n - 1), fields(n))
        call append_field("marks.bin", dimensions, fields(n)%grid, fields(n)%time, fields(n)%values, single=.false.)
    end do
end subroutine tick
