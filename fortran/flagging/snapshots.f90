!> The adjoint's snapshots, in memory.
!>
!> They are cut into tiles. A tile has bounds for each lag, keeps nothing from before the adjoint reaches
!> it, and stores the lags of one cell side by side, so that a cell is judged by vector operations.
module snapshots
    use, intrinsic :: iso_fortran_env, only: int64, real32, real64
    use field_files, only: field, field_header, next_header, open_fields, read_fields
    use lattices, only: lattice
    implicit none (type, external)
    private
    public :: tile, tiles, tile_span, adjoint_grid, wet, load_snapshots, snapshots_spanning

    !> A tile covers this many gaps between cell centres; neighbours share a row of cells.
    integer, parameter :: tile_span = 12
    !> Snapshots are read in batches that fill a cache line of each cell.
    integer, parameter :: batch_size = 16
    !> Below this share of its largest value in the first batch, a component is a numerical precursor.
    real(real32), parameter :: negligible = 1.0e-10_real32

    type :: tile
        !> (snapshot, component, cell), with the cell's indices on the adjoint grid. Unallocated if never reached.
        real(real32), allocatable :: values(:, :, :, :, :)
        !> (snapshot, component): the largest magnitude in the tile.
        real(real32), allocatable :: peaks(:, :)
    end type tile

    type(lattice), protected :: adjoint_grid
    type(tile), allocatable, protected :: tiles(:, :, :)
    logical, allocatable, protected :: wet(:, :, :)
    real(real64), allocatable :: lags(:)

contains

    subroutine load_snapshots()
        type(field), allocatable :: mask(:)
        type(field_header) :: header
        real(real32), allocatable :: batch(:, :, :, :, :), largest(:)
        integer(int64) :: file_bytes, position
        integer :: unit, total, done, in_batch, b, n(3), i, j, k

        call read_fields("wet.bin", mask)
        adjoint_grid = mask(1)%grid
        wet = mask(1)%values(1, :, :, :) > 0
        n = max(adjoint_grid%cells - 2, 0)/tile_span
        allocate (tiles(0:n(1), 0:n(2), 0:n(3)))

        unit = open_fields("snapshots.bin")
        if (.not. next_header(unit, header)) error stop "adjoint-amr: there are no snapshots"
        n = header%grid%cells
        if (any(n /= adjoint_grid%cells) .or. header%value_bytes /= 4) error stop "adjoint-amr: wrong snapshots"
        inquire (unit, size=file_bytes, pos=position)
        total = int(file_bytes/(position - 1 + 4_int64*header%components*product(n)))
        rewind (unit)

        allocate (lags(total), batch(header%components, n(1), n(2), n(3), min(batch_size, total)))
        allocate (largest(header%components), source=0.0_real32)
        do done = 0, total - 1, batch_size
            in_batch = min(batch_size, total - done)
            do b = 1, in_batch
                if (.not. next_header(unit, header)) error stop "adjoint-amr: the snapshots end early"
                lags(done + b) = header%time
                read (unit) batch(:, :, :, :, b)
            end do
            if (done == 0) then
                do i = 1, header%components
                    largest(i) = maxval(abs(batch(i, :, :, :, :in_batch)))
                end do
            end if
            !$omp parallel do collapse(3) schedule(dynamic)
            do k = 0, ubound(tiles, 3)
                do j = 0, ubound(tiles, 2)
                    do i = 0, ubound(tiles, 1)
                        call store(tiles(i, j, k), [i, j, k]*tile_span + 1, batch(:, :, :, :, :in_batch), done, largest)
                    end do
                end do
            end do
        end do
        close (unit)
    end subroutine load_snapshots

    !> Adds to the tile that starts at cell `low` its share of the batch that follows snapshot `done`.
    pure subroutine store(this, low, batch, done, largest)
        type(tile), intent(inout) :: this
        integer, intent(in) :: low(3), done
        real(real32), intent(in), contiguous :: batch(:, :, :, :, :)
        real(real32), intent(in) :: largest(:)
        real(real32) :: peaks(size(batch, 5), size(batch, 1))
        integer :: high(3), first, last, b, m, i, j, k

        high = min(low + tile_span, adjoint_grid%cells)
        last = size(batch, 5)
        do b = 1, last
            do m = 1, size(batch, 1)
                peaks(b, m) = maxval(abs(batch(m, low(1):high(1), low(2):high(2), low(3):high(3), b)))
            end do
        end do

        first = 1
        if (.not. allocated(this%values)) then
            do first = 1, last
                if (any(peaks(first, :) > negligible*largest)) exit
            end do
            if (first > last) return
            allocate (this%peaks(done + first:size(lags), size(batch, 1)))
            allocate (this%values(done + first:size(lags), size(batch, 1), &
                                  low(1):high(1), low(2):high(2), low(3):high(3)))
        end if

        this%peaks(done + first:done + last, :) = peaks(first:, :)
        do k = low(3), high(3)
            do j = low(2), high(2)
                do i = low(1), high(1)
                    do m = 1, size(batch, 1)
                        this%values(done + first:done + last, m, i, j, k) = batch(m, i, j, k, first:)
                    end do
                end do
            end do
        end do
    end subroutine store

    !> The snapshots with lags from `shortest` to `longest`, and one more on each side.
    pure subroutine snapshots_spanning(shortest, longest, first, last)
        real(real64), intent(in) :: shortest, longest
        integer, intent(out) :: first, last

        first = max(count(lags < shortest), 1)
        last = min(count(lags <= longest) + 1, size(lags))
    end subroutine snapshots_spanning
end module snapshots
