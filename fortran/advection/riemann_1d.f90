subroutine rp1(maxm, meqn, mwaves, maux, mbc, mx, ql, qr, auxl, auxr, fwave, s, amdq, apdq)
    use, intrinsic :: iso_fortran_env, only: real64
    use transport, only: solve_face
    implicit none (type, external)
    integer, intent(in) :: maxm, meqn, mwaves, maux, mbc, mx
    real(real64), intent(in), dimension(mx + 2*mbc) :: ql, qr, auxl, auxr
    real(real64), intent(out), dimension(mx + 2*mbc) :: fwave, s, amdq, apdq
    integer :: n

    n = size(ql)
    call solve_face(auxr(:n - 1), qr(:n - 1), auxl(2:), ql(2:), fwave(2:), s(2:), amdq(2:), apdq(2:))
end subroutine rp1
