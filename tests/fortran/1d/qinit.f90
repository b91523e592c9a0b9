subroutine qinit(meqn, mbc, mx, xlower, dx, q, maux, aux)
    use, intrinsic :: iso_fortran_env, only: real64
    use pulse, only: amplitude, bulk, centre, density, heading, width
    implicit none (type, external)
    integer, intent(in) :: meqn, mbc, mx, maux
    real(real64), intent(in) :: xlower, dx, aux(maux, 1 - mbc:mx + mbc)
    real(real64), intent(inout) :: q(meqn, 1 - mbc:mx + mbc)
    integer :: i

    do i = 1, mx
        q(1, i) = amplitude*exp(-((xlower + (i - 0.5_real64)*dx - centre(1))/width)**2)
        q(2, i) = heading*q(1, i)/sqrt(bulk(1)*density(1))
    end do
end subroutine qinit
