subroutine qinit(meqn, mbc, mx, my, xlower, ylower, dx, dy, q, maux, aux)
    use, intrinsic :: iso_fortran_env, only: real64
    implicit none (type, external)
    integer, intent(in) :: meqn, mbc, mx, my, maux
    real(real64), intent(in) :: xlower, ylower, dx, dy, aux(maux, 1 - mbc:mx + mbc, 1 - mbc:my + mbc)
    real(real64), intent(inout) :: q(1 - mbc:mx + mbc, 1 - mbc:my + mbc)
    integer :: i, j

    do concurrent(i=1:mx, j=1:my)
        q(i, j) = exp(-4*sum(([xlower + 1, ylower] + ([i, j] - 0.5_real64)*[dx, dy])**2))
    end do
end subroutine qinit
