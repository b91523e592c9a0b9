!> All the fluxes of a patch.
subroutine step2(maxm, meqn, maux, mbc, mx, my, qold, aux, dx, dy, dt, cflgrid, fm, fp, gm, gp, rpn2, rpt2)
    use, intrinsic :: iso_fortran_env, only: real64
    use planes, only: layout_of
    use stepping, only: all_fluxes
    implicit none (type, external)
    integer, intent(in) :: maxm, meqn, maux, mbc, mx, my
    real(real64), intent(in) :: qold(meqn, mx + 2*mbc, my + 2*mbc), aux(maux, mx + 2*mbc, my + 2*mbc), dx, dy, dt
    real(real64), intent(out) :: cflgrid
    real(real64), intent(out), dimension(meqn, mx + 2*mbc, my + 2*mbc) :: fm, fp, gm, gp
    external :: rpn2, rpt2

    call all_fluxes(layout_of(mx, my, mbc), qold, maux, aux, dt/[dx, dy], cflgrid, fm, fp, gm, gp)
end subroutine step2
