subroutine qinit(meqn, mbc, mx, xlower, dx, q, maux, aux)
    use, intrinsic :: iso_fortran_env, only: real64
    implicit none (type, external)
    integer, intent(in) :: meqn, mbc, mx, maux
    real(real64), intent(in) :: xlower, dx, aux(maux, 1 - mbc:mx + mbc)
    real(real64), intent(inout) :: q(1 - mbc:mx + mbc)
    integer :: i

    q(1:mx) = [(exp(-4*(xlower + (i - 0.5_real64)*dx + 1)**2), i=1, mx)]
end subroutine qinit
