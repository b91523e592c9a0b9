subroutine setaux(mbc, mx, my, xlower, ylower, dx, dy, maux, aux)
    use, intrinsic :: iso_fortran_env, only: real64
    use pulse, only: bulk, density
    implicit none (type, external)
    integer, intent(in) :: mbc, mx, my, maux
    real(real64), intent(in) :: xlower, ylower, dx, dy
    real(real64), intent(inout) :: aux(maux, 1 - mbc:mx + mbc, 1 - mbc:my + mbc)
    integer :: i, side

    do i = 1 - mbc, mx + mbc
        side = merge(1, 2, xlower + (i - 0.5_real64)*dx < 0)
        aux(1, i, :) = density(side)
        aux(2, i, :) = sqrt(bulk(side)/density(side))
    end do
end subroutine setaux
