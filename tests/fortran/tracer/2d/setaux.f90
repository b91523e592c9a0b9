subroutine setaux(mbc, mx, my, xlower, ylower, dx, dy, maux, aux)
    use, intrinsic :: iso_fortran_env, only: real64
    implicit none (type, external)
    integer, intent(in) :: mbc, mx, my, maux
    real(real64), intent(in) :: xlower, ylower, dx, dy
    real(real64), intent(inout) :: aux(maux, 1 - mbc:mx + mbc, 1 - mbc:my + mbc)
    real(real64), parameter :: k = acos(0.5_real64)
    integer :: i, j

    if (maux == 0) return
    do concurrent(i=1 - mbc:mx + mbc, j=1 - mbc:my + mbc)
        aux(1, i, j) = 1 + sin(k*(xlower + (i - 1)*dx))/2
        aux(2, i, j) = cos(k*(xlower + (i - 0.5_real64)*dx))*(2 + sin(k*(ylower + (j - 1)*dy)))/4
    end do
end subroutine setaux
