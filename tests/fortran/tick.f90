!> Stands in for the time loop: flags the patches in patches.bin, and writes their marks to marks.bin.
subroutine tick()
    use field_files, only: append_field, field, read_fields
    use patches, only: dimensions
    implicit none (type, external)
    type(field), allocatable :: fields(:)
    integer :: n
    external :: flag_patch

    call read_fields("patches.bin", fields)
    do n = 3, size(fields), 3
        call flag_patch(fields(n - 2), fields(n - 1), fields(n))
        call append_field("marks.bin", dimensions, fields(n)%grid, fields(n)%time, fields(n)%values, single=.false.)
    end do
end subroutine tick
