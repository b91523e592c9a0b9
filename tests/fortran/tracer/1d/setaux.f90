subroutine setaux(mbc, mx, xlower, dx, maux, aux)
    use, intrinsic :: iso_fortran_env, only: real64
    implicit none (type, external)
    integer, intent(in) :: mbc, mx, maux
    real(real64), intent(in) :: xlower, dx
    real(real64), intent(inout) :: aux(maux, 1 - mbc:mx + mbc)
    integer :: i

    do i = 1 - mbc, mx + mbc
        aux(:, i) = 1 + sin(acos(0.5_real64)*(xlower + (i - 0.5_real64)*dx))/2
    end do
end subroutine setaux
