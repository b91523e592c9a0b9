!> Density and sound speed. Sound is twice as fast left of x = 0.
subroutine setaux(mbc, mx, my, xlower, ylower, dx, dy, maux, aux)
    use, intrinsic :: iso_fortran_env, only: real64
    implicit none (type, external)
    integer, intent(in) :: mbc, mx, my, maux
    real(real64), intent(in) :: xlower, ylower, dx, dy
    real(real64), intent(inout) :: aux(maux, 1 - mbc:mx + mbc, 1 - mbc:my + mbc)
    integer :: i, j

    do j = 1 - mbc, my + mbc
        do i = 1 - mbc, mx + mbc
            aux(1, i, j) = 2
            aux(2, i, j) = merge(2, 1, xlower + (i - 0.5_real64)*dx < 0)
        end do
    end do
end subroutine setaux
