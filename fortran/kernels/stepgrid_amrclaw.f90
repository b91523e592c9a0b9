!> One step of one patch.
subroutine stepgrid(q, fm, fp, gm, gp, mitot, mjtot, mbc, dt, dtnew, dx, dy, nvar, xlow, ylow, time, mptr, maux, aux)
    use, intrinsic :: iso_fortran_env, only: real64
    use amr_module, only: method
    use planes, only: layout_of
    use stepping, only: advance_patch, next_time_step
    implicit none (type, external)
    integer, intent(in) :: mitot, mjtot, mbc, nvar, mptr, maux
    real(real64), intent(inout) :: q(nvar, mitot, mjtot), aux(maux, mitot, mjtot)
    real(real64), intent(out), dimension(nvar, mitot, mjtot) :: fm, fp, gm, gp
    real(real64), intent(in) :: dt, dx, dy, xlow, ylow, time
    real(real64), intent(out) :: dtnew
    real(real64) :: courant
    integer :: mx, my
    external :: src2

    mx = mitot - 2*mbc
    my = mjtot - 2*mbc
    call advance_patch(layout_of(mx, my, mbc), mptr, q, maux, aux, dt/[dx, dy], courant, fm, fp, gm, gp)
    if (method(5) == 1) call src2(nvar, mbc, mx, my, xlow + mbc*dx, ylow + mbc*dy, dx, dy, q, maux, aux, time, dt)
    dtnew = next_time_step(dt, courant)
end subroutine stepgrid
