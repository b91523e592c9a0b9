!> A smooth hump of pressure, at rest.
subroutine qinit(meqn, mbc, mx, my, xlower, ylower, dx, dy, q, maux, aux)
    use, intrinsic :: iso_fortran_env, only: real64
    implicit none (type, external)
    integer, intent(in) :: meqn, mbc, mx, my, maux
    real(real64), intent(in) :: xlower, ylower, dx, dy, aux(maux, 1 - mbc:mx + mbc, 1 - mbc:my + mbc)
    real(real64), intent(out) :: q(meqn, 1 - mbc:mx + mbc, 1 - mbc:my + mbc)
    real(real64), parameter :: pi = acos(-1.0_real64), radius = 0.4_real64
    real(real64) :: r
    integer :: i, j

    q = 0
    do j = 1, my
        do i = 1, mx
            r = hypot(xlower + (i - 0.5_real64)*dx - 0.5_real64, ylower + (j - 0.5_real64)*dy - 1)
            if (r <= radius) q(1, i, j) = 2*(1 + cos(pi*r/radius))
        end do
    end do
end subroutine qinit
