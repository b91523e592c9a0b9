!> A Gaussian pressure pulse at rest.
subroutine qinit(meqn, mbc, mx, xlower, dx, q, maux, aux)
    use, intrinsic :: iso_fortran_env, only: real64
    implicit none (type, external)
    integer, intent(in) :: meqn, mbc, mx, maux
    real(real64), intent(in) :: xlower, dx, aux(maux, 1 - mbc:mx + mbc)
    real(real64), intent(inout) :: q(meqn, 1 - mbc:mx + mbc)
    integer :: i

    do i = 1, mx
        q(1, i) = exp(-50*(xlower + (i - 0.5_real64)*dx + 2)**2)
        q(2, i) = 0
    end do
end subroutine qinit
