!> One step of one patch.
subroutine stepgrid(q, fm, fp, gm, gp, mitot, mjtot, mbc, dt, dtnew, dx, dy, nvar, xlow, ylow, time, mptr, maux, aux)
    use, intrinsic :: iso_fortran_env, only: real64
    use amr_module, only: cflmax, method, nestlevel, node
    use fgout_module, only: FGOUT_num_grids
    use geoclaw_module, only: dry_tolerance
    use planes, only: layout_of
    use stepping, only: advance_patch, next_time_step
    implicit none (type, external)
    integer, intent(in) :: mitot, mjtot, mbc, nvar, mptr, maux
    real(real64), intent(inout) :: q(3, mitot*mjtot), aux(maux, mitot, mjtot)
    real(real64), intent(out), dimension(3, mitot, mjtot) :: fm, fp, gm, gp
    real(real64), intent(in) :: dt, dx, dy, xlow, ylow, time
    real(real64), intent(out) :: dtnew
    real(real64) :: courant, x, y
    integer :: mx, my, c
    external :: fgmax_frompatch, src2, stock_stepgrid

    ! GeoClaw's own routine samples fgout grids, and still gets its fluxes from our step2.
    if (FGOUT_num_grids > 0) then
        call stock_stepgrid(q, fm, fp, gm, gp, mitot, mjtot, mbc, dt, dtnew, dx, dy, nvar, xlow, ylow, time, mptr, &
                            maux, aux)
        return
    end if

    mx = mitot - 2*mbc
    my = mjtot - 2*mbc
    x = xlow + mbc*dx
    y = ylow + mbc*dy
    call fgmax_frompatch(mx, my, nvar, mbc, maux, q, aux, dx, dy, x, y, node(nestlevel, mptr), time, time + dt)
    call advance_patch(layout_of(mx, my, mbc), mptr, q, maux, aux, dt/[dx, dy], courant, fm, fp, gm, gp)
    do c = 1, size(q, 2)
        if (q(1, c) < dry_tolerance) q(:, c) = [max(q(1, c), 0.0_real64), 0.0_real64, 0.0_real64]
    end do
    if (method(5) == 1) call src2(nvar, mbc, mx, my, x, y, dx, dy, q, maux, aux, time, dt)
    !$omp atomic
    cflmax = max(cflmax, courant)
    dtnew = next_time_step(dt, courant)
end subroutine stepgrid
