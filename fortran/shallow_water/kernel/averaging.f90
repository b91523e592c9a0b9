!> Coarse cells from the fine cells in them, as GeoClaw makes them: with the mean surface of the wet ones.
module averaging
    use, intrinsic :: iso_fortran_env, only: real64
    use amr_module, only: mcapa
    use geoclaw_module, only: dry_tolerance
    implicit none (type, external)
    private
    public :: average_row

contains

    !> `fine` starts at the first fine cell under the `n` coarse ones, in a patch that is `width` cells wide.
    pure subroutine average_row(n, ratio, width, naux, fine, fine_aux, coarse, coarse_aux)
        integer, intent(in) :: n, ratio(2), width, naux
        real(real64), intent(in) :: fine(3, width, ratio(2)), fine_aux(naux, width, ratio(2)), coarse_aux(naux, n)
        real(real64), intent(out) :: coarse(3, n)
        real(real64) :: areas(ratio(2)), area, volume, surface, momentum(2), depth
        integer :: c, i, j, wet

        areas = 1
        area = 1
        if (mcapa > 0) areas = fine_aux(mcapa, 1, :)
        if (mcapa > 0) area = coarse_aux(mcapa, 1)
        do c = 1, n
            volume = 0
            surface = 0
            momentum = 0
            wet = 0
            do j = 1, ratio(2)
                do i = ratio(1)*(c - 1) + 1, ratio(1)*c
                    volume = volume + areas(j)*fine(1, i, j)
                    if (fine(1, i, j) <= dry_tolerance) cycle
                    wet = wet + 1
                    surface = surface + areas(j)*(fine(1, i, j) + fine_aux(1, i, j))
                    momentum = momentum + areas(j)*fine(2:, i, j)
                end do
            end do
            coarse(:, c) = 0
            if (wet == 0) cycle
            depth = min(volume/wet, max(surface/wet - area*coarse_aux(1, c), 0.0_real64))/area
            coarse(:, c) = [depth, depth/volume*momentum]
        end do
    end subroutine average_row
end module averaging
