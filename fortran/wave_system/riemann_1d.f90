subroutine rp1(maxm, meqn, mwaves, maux, mbc, mx, ql, qr, auxl, auxr, fwave, s, amdq, apdq)
    use, intrinsic :: iso_fortran_env, only: real64
    use wave_system, only: normal_waves
    implicit none (type, external)
    integer, intent(in) :: maxm, meqn, mwaves, maux, mbc, mx
    real(real64), intent(in) :: ql(meqn, mx + 2*mbc), qr(meqn, mx + 2*mbc)
    real(real64), intent(in) :: auxl(maux, mx + 2*mbc), auxr(maux, mx + 2*mbc)
    real(real64), intent(out) :: fwave(meqn, mwaves, mx + 2*mbc), s(mwaves, mx + 2*mbc)
    real(real64), intent(out) :: amdq(meqn, mx + 2*mbc), apdq(meqn, mx + 2*mbc)

    call normal_waves(1, ql, qr, auxl, auxr, fwave, s, amdq, apdq)
end subroutine rp1
