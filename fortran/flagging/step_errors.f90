!> How much of a wave its level would spoil, from the error that one step makes.
!>
!> The estimate takes differences of the field that pairs with the adjoint. In an ocean at rest that is zero,
!> whatever the floor.
module step_errors
    use, intrinsic :: iso_fortran_env, only: real64
    use amr_module, only: mthbc
    use lattices, only: lattice
    use patches, only: dimensions
    implicit none (type, external)
    private
    public :: weigh_by_error, stress_outflow

    !> A limited second-order step errs by up to about this share of the fourth difference.
    real(real64), parameter :: error_constant = 0.1_real64
    !> Differences miss some errors, such as that of a medium's averages. So no wave counts for less than this.
    real(real64), parameter :: least_share = 0.01_real64
    !> Clawpack's outflow boundary sends back an echo, and a false one where two levels meet on it.
    real(real64), parameter :: outflow_weight = 64
    integer, parameter :: outflow = 1

contains

    !> `state` is the share of `wider` that `steps` steps would lose. That has two more cells on each side.
    !> Where the speed changes by `unevenness` times itself on the way, the method also has an error of first order.
    pure subroutine weigh_by_error(wider, steps, unevenness, state)
        real(real64), intent(in) :: steps, unevenness
        real(real64), intent(out), contiguous :: state(:, :, :, :)
        integer, parameter :: first(3) = merge(-1, 1, [1, 2, 3] <= dimensions)
        real(real64), intent(in), contiguous :: wider(:, first(1):, first(2):, first(3):)
        real(real64), dimension(size(state, 2)) :: differences, slopes, sizes
        integer :: i, j, k, d, s(3)

        do k = 1, size(state, 4)
            do j = 1, size(state, 3)
                differences = 0
                slopes = 0
                sizes = tiny(steps)
                do d = 1, dimensions
                    s = merge(1, 0, [1, 2, 3] == d)
                    do i = 1, size(state, 2)
                        associate (far_below => wider(1, i - 2*s(1), j - 2*s(2), k - 2*s(3)), &
                                   below => wider(1, i - s(1), j - s(2), k - s(3)), here => wider(1, i, j, k), &
                                   above => wider(1, i + s(1), j + s(2), k + s(3)), &
                                   far_above => wider(1, i + 2*s(1), j + 2*s(2), k + 2*s(3)))
                            differences(i) = differences(i) + abs(far_below + far_above - 4*(below + above) + 6*here)
                            slopes(i) = slopes(i) + abs(above - below)/2
                            sizes(i) = max(sizes(i), abs(below), abs(here), abs(above))
                        end associate
                    end do
                end do
                differences = error_constant*steps*differences + unevenness*slopes/2
                differences = max(min(differences, sizes)/sizes, least_share)
                do i = 1, size(state, 2)
                    state(:, i, j, k) = differences(i)*wider(:, i, j, k)
                end do
            end do
        end do
    end subroutine weigh_by_error

    !> Makes the cells along an outflow boundary count for more, so that one level covers it wherever it matters.
    pure subroutine stress_outflow(grid, domain, state)
        type(lattice), intent(in) :: grid, domain
        real(real64), intent(inout), contiguous :: state(:, :, :, :)
        real(real64) :: gaps(2)
        integer :: d, side, low(3), high(3)

        do d = 1, dimensions
            gaps(1) = grid%lower(d) - domain%lower(d)
            gaps(2) = domain%cells(d)*domain%width(d) - grid%cells(d)*grid%width(d) - gaps(1)
            do side = 1, 2
                if (mthbc(2*(d - 1) + side) /= outflow .or. gaps(side) > grid%width(d)/2) cycle
                low = 1
                high = grid%cells
                low(d) = merge(1, high(d), side == 1)
                high(d) = low(d)
                associate (edge => state(:, low(1):high(1), low(2):high(2), low(3):high(3)))
                    edge = outflow_weight*edge
                end associate
            end do
        end do
    end subroutine stress_outflow
end module step_errors
