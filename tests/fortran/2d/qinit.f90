subroutine qinit(meqn, mbc, mx, my, xlower, ylower, dx, dy, q, maux, aux)
    use, intrinsic :: iso_fortran_env, only: real64
    use pulse, only: amplitude, bulk, centre, density, heading, width
    implicit none (type, external)
    integer, intent(in) :: meqn, mbc, mx, my, maux
    real(real64), intent(in) :: xlower, ylower, dx, dy, aux(maux, 1 - mbc:mx + mbc, 1 - mbc:my + mbc)
    real(real64), intent(inout) :: q(meqn, 1 - mbc:mx + mbc, 1 - mbc:my + mbc)
    integer :: i, j

    do j = 1, my
        do i = 1, mx
            q(1, i, j) = amplitude*exp(-sum(([xlower, ylower] + ([i, j] - 0.5_real64)*[dx, dy] - centre)**2)/width**2)
            q(2:3, i, j) = [heading*q(1, i, j)/sqrt(bulk(1)*density(1)), 0.0_real64]
        end do
    end do
end subroutine qinit
