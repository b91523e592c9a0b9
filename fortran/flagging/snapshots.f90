!> The adjoint's snapshots. A block is read when a wave first needs it, and kept while the memory budget allows.
module snapshots
    use, intrinsic :: iso_fortran_env, only: int64, real32, real64
    use field_files, only: field, next_header, open_fields, read_fields
    use lattices, only: lattice
    use settings, only: snapshot_bytes
    use tiling, only: batch_size, blocks_file, index_file, tile_counts
    implicit none (type, external)
    private
    public :: adjoint_grid, wet, coastal, peaks, open_snapshots, snapshots_spanning, fetch_block, make_room

    type :: block
        integer(int64) :: place = 0
        real(real32), pointer, contiguous :: numbers(:) => null()
    end type block

    !> With the budget spent, blocks are read for each use. So many flaggings later, all are let go.
    integer, parameter :: patience = 16

    type(lattice), protected :: adjoint_grid
    !> `coastal` holds for the gap above a cell if any cell round that gap is dry.
    logical, allocatable, protected :: wet(:, :, :), coastal(:, :, :)
    !> (component, batch, tile): the largest magnitude in a block.
    real(real32), allocatable, protected :: peaks(:, :, :, :, :)
    type(block), allocatable :: blocks(:, :, :, :)
    real(real64), allocatable :: lags(:)
    real(real64) :: held_bytes = 0
    integer :: blocks_unit, waited = 0

contains

    subroutine open_snapshots()
        type(field), allocatable :: mask(:)
        type(field) :: entries
        real(real64) :: batch_lags(batch_size)
        integer :: unit, b, n(3)

        call read_fields("wet.bin", mask)
        adjoint_grid = mask(1)%grid
        wet = mask(1)%values(1, :, :, :) > 0
        coastal = .not. wet
        do b = 1, 3
            coastal = coastal .or. eoshift(coastal, 1, dim=b)
        end do

        allocate (lags(0))
        n = tile_counts(adjoint_grid%cells)
        unit = open_fields(index_file)
        do while (next_header(unit, entries%field_header))
            read (unit) batch_lags(:entries%grid%cells(1))
            lags = [lags, batch_lags(:entries%grid%cells(1))]
            call read_entries()
        end do
        b = (size(lags) - 1)/batch_size + 1
        allocate (blocks(b, n(1), n(2), n(3)), peaks(entries%components - 1, b, n(1), n(2), n(3)))
        rewind (unit)
        do b = 1, size(blocks, 1)
            if (next_header(unit, entries%field_header)) read (unit) batch_lags(:entries%grid%cells(1))
            call read_entries()
            blocks(b, :, :, :)%place = int(entries%values(1, :, :, :), int64)
            peaks(:, b, :, :, :) = real(entries%values(2:, :, :, :), real32)
        end do
        close (unit)
        blocks_unit = open_fields(blocks_file)

    contains

        subroutine read_entries()
            if (.not. next_header(unit, entries%field_header)) error stop "adjoint-amr: the snapshots end early"
            if (any(entries%grid%cells /= n)) error stop "adjoint-amr: the snapshots are of another grid"
            if (.not. allocated(entries%values)) allocate (entries%values(entries%components, n(1), n(2), n(3)))
            read (unit) entries%values
        end subroutine read_entries
    end subroutine open_snapshots

    !> Points `numbers` at a block whose peaks are not zero. If it cannot be kept, it is put in `spare`.
    subroutine fetch_block(batch, tile, spare, numbers)
        integer, intent(in) :: batch, tile(3)
        real(real32), intent(inout), contiguous, target :: spare(:)
        real(real32), pointer, contiguous, intent(out) :: numbers(:)

        !$omp critical (snapshot_blocks)
        associate (this => blocks(batch, tile(1), tile(2), tile(3)))
            if (associated(this%numbers)) then
                numbers => this%numbers
            else
                numbers => spare
                if (held_bytes < snapshot_bytes) then
                    allocate (this%numbers(size(spare)))
                    held_bytes = held_bytes + size(spare)*storage_size(spare)/8
                    numbers => this%numbers
                end if
                read (blocks_unit, pos=this%place) numbers
            end if
        end associate
        !$omp end critical (snapshot_blocks)
    end subroutine fetch_block

    !> To be called by one thread, between flaggings. The waves move on, and leave behind the blocks they needed.
    subroutine make_room()
        integer :: b, i, j, k

        if (held_bytes < snapshot_bytes) return
        waited = waited + 1
        if (waited < patience) return
        do concurrent(b=1:size(blocks, 1), i=1:size(blocks, 2), j=1:size(blocks, 3), k=1:size(blocks, 4))
            if (associated(blocks(b, i, j, k)%numbers)) deallocate (blocks(b, i, j, k)%numbers)
        end do
        held_bytes = 0
        waited = 0
    end subroutine make_room

    !> The snapshots with lags from `shortest` to `longest`, and one more on each side.
    pure subroutine snapshots_spanning(shortest, longest, first, last)
        real(real64), intent(in) :: shortest, longest
        integer, intent(out) :: first, last

        first = max(count(lags < shortest), 1)
        last = min(count(lags <= longest) + 1, size(lags))
    end subroutine snapshots_spanning
end module snapshots
