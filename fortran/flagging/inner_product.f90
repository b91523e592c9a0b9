!> The inner product of the forward solution with the adjoint, at its largest over the lags that matter.
module inner_product
    use, intrinsic :: iso_fortran_env, only: real32, real64
    use lattices, only: lattice
    use snapshots, only: adjoint_grid, snapshots_spanning, tile, tile_span, tiles, wet
    implicit none (type, external)
    private
    public :: largest_inner_products

    !> Where a row of cell centres falls on the adjoint grid, in one dimension.
    type :: placement
        !> The adjoint cell whose centre is below each centre, and the share of the way to the next.
        integer, allocatable :: below(:)
        real(real32), allocatable :: share(:)
        !> Cells starts(r) to starts(r + 1) - 1 lie in one tile.
        integer, allocatable :: starts(:)
    end type placement

    !> Keeps the bounds above the products that they bound, despite round-off.
    real(real32), parameter :: margin = 1.0001_real32

contains

    !> `largest` is exact between `floor` and `ceiling`. Beyond either it is only known to be beyond.
    pure subroutine largest_inner_products(grid, state, time, window, floor, ceiling, largest)
        type(lattice), intent(in) :: grid
        real(real64), intent(in), contiguous :: state(:, :, :, :)
        real(real64), intent(in) :: time, window(2)
        real(real32), intent(in) :: floor, ceiling
        real(real32), intent(out), contiguous :: largest(:, :, :)
        type(placement) :: axes(3)
        integer :: first, last, d, a, b, c, low(3), high(3), at(3)

        largest = 0
        if (time > window(2)) return
        call snapshots_spanning(max(window(1) - time, 0.0_real64), window(2) - time, first, last)
        do d = 1, 3
            call place(grid, d, axes(d))
        end do
        do c = 1, size(axes(3)%starts) - 1
            do b = 1, size(axes(2)%starts) - 1
                do a = 1, size(axes(1)%starts) - 1
                    low = [axes(1)%starts(a), axes(2)%starts(b), axes(3)%starts(c)]
                    high = [axes(1)%starts(a + 1), axes(2)%starts(b + 1), axes(3)%starts(c + 1)] - 1
                    at = ([(axes(d)%below(low(d)), d=1, 3)] - 1)/tile_span
                    call judge_block(tiles(at(1), at(2), at(3)), axes, low, high, state, first, last, &
                                     floor, ceiling, largest)
                end do
            end do
        end do
    end subroutine largest_inner_products

    pure subroutine place(grid, d, axis)
        type(lattice), intent(in) :: grid
        integer, intent(in) :: d
        type(placement), intent(out) :: axis
        real(real64) :: position
        integer :: i, n, runs, starts(grid%cells(d) + 1)

        n = grid%cells(d)
        allocate (axis%below(n), axis%share(n))
        do i = 1, n
            position = (grid%lower(d) + (i - 0.5_real64)*grid%width(d) - adjoint_grid%lower(d))/adjoint_grid%width(d)
            position = min(max(position + 0.5_real64, 1.0_real64), real(adjoint_grid%cells(d), real64))
            axis%below(i) = max(min(int(position), adjoint_grid%cells(d) - 1), 1)
            axis%share(i) = real(position - axis%below(i), real32)
        end do
        runs = 1
        starts(1) = 1
        do i = 2, n
            if ((axis%below(i) - 1)/tile_span == (axis%below(i - 1) - 1)/tile_span) cycle
            runs = runs + 1
            starts(runs) = i
        end do
        starts(runs + 1) = n + 1
        axis%starts = starts(:runs + 1)
    end subroutine place

    !> The cells `low` to `high`, which lie in one tile. Bounds dismiss lags and cells before any is judged.
    pure subroutine judge_block(this, axes, low, high, state, earliest, latest, floor, ceiling, largest)
        type(tile), intent(in) :: this
        type(placement), intent(in) :: axes(3)
        integer, intent(in) :: low(3), high(3), earliest, latest
        real(real64), intent(in), contiguous :: state(:, :, :, :)
        real(real32), intent(in) :: floor, ceiling
        real(real32), intent(inout), contiguous :: largest(:, :, :)
        real(real32) :: q(size(state, 1)), q_peak(size(state, 1)), adjoint_peak(size(state, 1))
        real(real32) :: weights(8), products(earliest:latest), product
        integer :: corners(3, 8), used, first, last, likely, i, j, k, m, c

        if (.not. allocated(this%values)) return
        do m = 1, size(q)
            q_peak(m) = real(maxval(abs(state(m, low(1):high(1), low(2):high(2), low(3):high(3)))), real32)
        end do
        do first = max(earliest, lbound(this%peaks, 1)), latest
            if (margin*sum(q_peak*this%peaks(first, :)) > floor) exit
        end do
        if (first > latest) return
        do last = latest, first + 1, -1
            if (margin*sum(q_peak*this%peaks(last, :)) > floor) exit
        end do
        adjoint_peak = margin*maxval(this%peaks(first:last, :), dim=1)

        likely = first
        do k = low(3), high(3)
            do j = low(2), high(2)
                do i = low(1), high(1)
                    q = real(state(:, i, j, k), real32)
                    if (sum(abs(q)*adjoint_peak) <= floor) cycle
                    call stencil([axes(1)%below(i), axes(2)%below(j), axes(3)%below(k)], &
                                 [axes(1)%share(i), axes(2)%share(j), axes(3)%share(k)], corners, weights, used)

                    ! The lag that settled the last cell mostly settles this one.
                    product = 0
                    do c = 1, used
                        product = product + &
                                  weights(c)*sum(q*this%values(likely, :, corners(1, c), corners(2, c), corners(3, c)))
                    end do
                    largest(i, j, k) = abs(product)
                    if (abs(product) > ceiling) cycle

                    products(first:last) = 0
                    do c = 1, used
                        do m = 1, size(q)
                            products(first:last) = products(first:last) + &
                                weights(c)*q(m)*this%values(first:last, m, corners(1, c), corners(2, c), corners(3, c))
                        end do
                    end do
                    largest(i, j, k) = largest_magnitude(products(first:last))
                    if (largest(i, j, k) > ceiling) likely = first - 1 + maxloc(abs(products(first:last)), dim=1)
                end do
            end do
        end do
    end subroutine judge_block

    !> Unlike `maxval`, this need not look out for NaNs, so it is vectorised.
    pure real(real32) function largest_magnitude(values) result(largest)
        real(real32), intent(in), contiguous :: values(:)
        integer :: i

        largest = 0
        do i = 1, size(values)
            largest = max(largest, abs(values(i)))
        end do
    end function largest_magnitude

    !> Multilinear weights on the adjoint cells round a point, leaving out those on or beyond a coast.
    pure subroutine stencil(below, share, corners, weights, used)
        integer, intent(in) :: below(3)
        real(real32), intent(in) :: share(3)
        integer, intent(out) :: corners(3, 8), used
        real(real32), intent(out) :: weights(8)
        integer :: up(3), near(3), cell(3), i, j, k
        logical :: coastal

        up = min(adjoint_grid%cells - 1, 1)
        near = below + merge(1, 0, share > 0.5_real32)
        coastal = .not. all(wet(below(1):below(1) + up(1), below(2):below(2) + up(2), below(3):below(3) + up(3)))
        used = 0
        do k = 0, up(3)
            do j = 0, up(2)
                do i = 0, up(1)
                    cell = below + [i, j, k]
                    if (coastal) then
                        if (.not. reachable(near, cell)) cycle
                    end if
                    used = used + 1
                    corners(:, used) = cell
                    weights(used) = product(merge(share, 1 - share, [i, j, k] == 1))
                end do
            end do
        end do
        if (coastal) weights(:used) = weights(:used)/max(sum(weights(:used)), tiny(weights))
    end subroutine stencil

    !> Whether `cell` is wet, and not cut off from a wet `near` by land that touches it only at a corner.
    pure logical function reachable(near, cell)
        integer, intent(in) :: near(3), cell(3)

        reachable = wet(cell(1), cell(2), cell(3))
        if (reachable .and. wet(near(1), near(2), near(3)) .and. all(cell(:2) /= near(:2))) then
            reachable = wet(near(1), cell(2), cell(3)) .or. wet(cell(1), near(2), cell(3))
        end if
    end function reachable
end module inner_product
