! Stand-ins for the routines with which Clawpack turns flags into a list of cells to refine.

!> Spreads each flag over the buffer round it: along the rows, then along the columns.
subroutine shiftset2(marks, ilo, ihi, jlo, jhi, mbuff)
    use, intrinsic :: iso_fortran_env, only: real64
    use amr_module, only: ibuff
    implicit none (type, external)
    integer, intent(in) :: ilo, ihi, jlo, jhi, mbuff
    real(real64), intent(inout) :: marks(ihi - ilo + 1 + 2*mbuff, jhi - jlo + 1 + 2*mbuff)

    call spread_flags(size(marks), size(marks, 1), marks)

contains

    pure subroutine spread_flags(n, row, flat)
        integer, intent(in) :: n, row
        real(real64), intent(inout) :: flat(n)
        real(real64) :: own(n), widened(n)
        integer :: first, last, start, k

        own = 0
        do start = mbuff*row, n - (mbuff + 1)*row, row
            own(start + mbuff + 1:start + row - mbuff) = flat(start + mbuff + 1:start + row - mbuff)
        end do
        first = mbuff*row + 1
        last = n - mbuff*row
        widened = 0
        flat = 0
        do k = -ibuff, ibuff
            widened(first:last) = max(widened(first:last), own(first + k:last + k))
        end do
        do k = -ibuff*row, ibuff*row, row
            flat(first + k:last + k) = max(flat(first + k:last + k), widened(first:last))
        end do
    end subroutine spread_flags
end subroutine shiftset2

!> Puts the centres of flagged cells in order, row by row, and drops repeats. It sets a bit for each.
subroutine drivesort(count, centres, level, distinct, mbuff)
    use, intrinsic :: iso_fortran_env, only: int64, real64
    implicit none (type, external)
    integer, intent(in) :: count, level, mbuff
    real(real64), intent(inout) :: centres(2, count)
    integer, intent(out) :: distinct
    integer, parameter :: word = bit_size(0_int64)
    integer(int64), allocatable :: bits(:, :)
    integer :: cell(2), low(2), high(2), n, j, w, bit

    distinct = 0
    if (count == 0) return
    low = huge(0)
    high = 0
    do n = 1, count
        low = min(low, int(centres(:, n)))
        high = max(high, int(centres(:, n)))
    end do
    allocate (bits(low(1)/word:high(1)/word, low(2):high(2)), source=0_int64)
    do n = 1, count
        cell = int(centres(:, n))
        bits(cell(1)/word, cell(2)) = ibset(bits(cell(1)/word, cell(2)), mod(cell(1), word))
    end do
    do j = low(2), high(2)
        do w = lbound(bits, 1), ubound(bits, 1)
            do while (bits(w, j) /= 0)
                bit = trailz(bits(w, j))
                bits(w, j) = ibclr(bits(w, j), bit)
                distinct = distinct + 1
                centres(:, distinct) = [w*word + bit, j] + 0.5_real64
            end do
        end do
    end do
end subroutine drivesort
