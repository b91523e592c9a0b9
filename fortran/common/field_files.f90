!> The binary files shared with Python: a sequence of fields, each a header and then its values.
module field_files
    use, intrinsic :: iso_fortran_env, only: int32, iostat_end, real32, real64
    use lattices, only: lattice
    implicit none (type, external)
    private
    public :: field, field_header, next_header, open_fields, read_fields, append_field

    integer(int32), parameter :: field_format = 1

    type :: field_header
        type(lattice) :: grid
        integer(int32) :: value_bytes, components
        real(real64) :: time
    end type field_header

    type, extends(field_header) :: field
        real(real64), allocatable :: values(:, :, :, :)
    end type field

contains

    integer function open_fields(path) result(unit)
        character(len=*), intent(in) :: path
        open (newunit=unit, file=path, access="stream", action="read", status="old")
    end function open_fields

    !> Reads a header, which leaves the file at its values. False at the end of the file.
    logical function next_header(unit, header)
        integer, intent(in) :: unit
        type(field_header), intent(out) :: header
        integer(int32) :: file_format, dimensions
        integer :: status

        read (unit, iostat=status) file_format
        next_header = status /= iostat_end
        if (.not. next_header) return
        if (status /= 0 .or. file_format /= field_format) error stop "adjoint-amr: unknown field format"
        read (unit) header%value_bytes, dimensions, header%components, &
            header%grid%cells, header%grid%lower, header%grid%width, header%time
    end function next_header

    !> Every field of a double-precision file.
    subroutine read_fields(path, fields)
        character(len=*), intent(in) :: path
        type(field), allocatable, intent(out) :: fields(:)
        type(field) :: next
        integer :: unit

        allocate (fields(0))
        unit = open_fields(path)
        do while (next_header(unit, next%field_header))
            associate (n => next%grid%cells)
                allocate (next%values(next%components, n(1), n(2), n(3)))
            end associate
            read (unit) next%values
            fields = [fields, next]
            deallocate (next%values)
        end do
        close (unit)
    end subroutine read_fields

    subroutine append_field(path, dimensions, grid, time, values, single)
        character(len=*), intent(in) :: path
        integer, intent(in) :: dimensions
        type(lattice), intent(in) :: grid
        real(real64), intent(in) :: time, values(:, :, :, :)
        logical, intent(in) :: single
        integer :: unit

        open (newunit=unit, file=path, access="stream", action="write", position="append")
        write (unit) field_format, int([merge(4, 8, single), dimensions, size(values, 1), grid%cells], int32), &
            grid%lower, grid%width, time
        if (single) then
            write (unit) real(values, real32)
        else
            write (unit) values
        end if
        close (unit)
    end subroutine append_field
end module field_files
