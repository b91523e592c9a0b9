!> Impedance and sound speed for a bulk modulus of 1 and a density that jumps from 1 to 4 at x = 0.
subroutine setaux(mbc, mx, xlower, dx, maux, aux)
    use, intrinsic :: iso_fortran_env, only: real64
    implicit none (type, external)
    integer, intent(in) :: mbc, mx, maux
    real(real64), intent(in) :: xlower, dx
    real(real64), intent(inout) :: aux(maux, 1 - mbc:mx + mbc)
    real(real64) :: density
    integer :: i

    do i = 1 - mbc, mx + mbc
        density = merge(1, 4, xlower + (i - 0.5_real64)*dx < 0)
        aux(1, i) = sqrt(density)
        aux(2, i) = 1/sqrt(density)
    end do
end subroutine setaux
