subroutine rpn2(ixy, maxm, meqn, mwaves, maux, mbc, mx, ql, qr, auxl, auxr, fwave, s, amdq, apdq)
    use, intrinsic :: iso_fortran_env, only: real64
    use transport, only: solve_face
    implicit none (type, external)
    integer, intent(in) :: ixy, maxm, meqn, mwaves, maux, mbc, mx
    real(real64), intent(in) :: ql(mx + 2*mbc), qr(mx + 2*mbc), auxl(maux, mx + 2*mbc), auxr(maux, mx + 2*mbc)
    real(real64), intent(out), dimension(mx + 2*mbc) :: fwave, s, amdq, apdq
    integer :: n

    n = size(ql)
    call solve_face(auxr(ixy, :n - 1), qr(:n - 1), auxl(ixy, 2:), ql(2:), fwave(2:), s(2:), amdq(2:), apdq(2:))
end subroutine rpn2

subroutine rpt2(ixy, imp, maxm, meqn, mwaves, maux, mbc, mx, ql, qr, aux1, aux2, aux3, asdq, bmasdq, bpasdq)
    use, intrinsic :: iso_fortran_env, only: real64
    implicit none (type, external)
    integer, intent(in) :: ixy, imp, maxm, meqn, mwaves, maux, mbc, mx
    real(real64), intent(in), dimension(mx + 2*mbc) :: ql, qr, asdq
    real(real64), intent(in), dimension(maux, mx + 2*mbc) :: aux1, aux2, aux3
    real(real64), intent(out), dimension(mx + 2*mbc) :: bmasdq, bpasdq

    ! The velocity across the row, in the cell that each fluctuation enters.
    associate (w => aux2(3 - ixy, imp:size(ql) - 2 + imp))
        bmasdq(2:) = min(w, 0.0_real64)*asdq(2:)
        bpasdq(2:) = max(w, 0.0_real64)*asdq(2:)
    end associate
end subroutine rpt2
