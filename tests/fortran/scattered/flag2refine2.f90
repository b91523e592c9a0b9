!> Flags a share `tolsp` of the cells, scattered anew at each time, so that levels have ragged outlines.
subroutine flag2refine2(mx, my, mbc, mbuff, meqn, maux, xlower, ylower, dx, dy, t, level, tolsp, q, aux, amrflags)
    use, intrinsic :: iso_fortran_env, only: real64
    use amr_module, only: DOFLAG
    implicit none (type, external)
    integer, intent(in) :: mx, my, mbc, mbuff, meqn, maux, level
    real(real64), intent(in) :: xlower, ylower, dx, dy, t, tolsp, q(meqn, 1 - mbc:mx + mbc, 1 - mbc:my + mbc)
    real(real64), intent(in) :: aux(maux, 1 - mbc:mx + mbc, 1 - mbc:my + mbc)
    real(real64), intent(inout) :: amrflags(1 - mbuff:mx + mbuff, 1 - mbuff:my + mbuff)
    real(real64) :: phase
    integer :: i, j

    do j = 1, my
        do i = 1, mx
            phase = 131*(xlower + i*dx) + 757*(ylower + j*dy) + 389*t + level
            if (modulo(1e4_real64*sin(phase), 1.0_real64) < tolsp) amrflags(i, j) = DOFLAG
        end do
    end do
end subroutine flag2refine2
