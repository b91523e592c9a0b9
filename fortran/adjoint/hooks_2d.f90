subroutine setaux(mbc, mx, my, xlower, ylower, dx, dy, maux, aux)
    use, intrinsic :: iso_fortran_env, only: real64
    use adjoint_input, only: copy_input, media
    use lattices, only: ghosted
    implicit none (type, external)
    integer, intent(in) :: mbc, mx, my, maux
    real(real64), intent(in) :: xlower, ylower, dx, dy
    real(real64), intent(out) :: aux(maux, mx + 2*mbc, my + 2*mbc, 1)

    call copy_input(media, ghosted([mx, my], [xlower, ylower], [dx, dy], mbc), aux)
end subroutine setaux

subroutine qinit(meqn, mbc, mx, my, xlower, ylower, dx, dy, q, maux, aux)
    use, intrinsic :: iso_fortran_env, only: real64
    use adjoint_input, only: copy_input, initial
    use lattices, only: ghosted
    implicit none (type, external)
    integer, intent(in) :: meqn, mbc, mx, my, maux
    real(real64), intent(in) :: xlower, ylower, dx, dy, aux(maux, mx + 2*mbc, my + 2*mbc)
    real(real64), intent(out) :: q(meqn, mx + 2*mbc, my + 2*mbc, 1)

    call copy_input(initial, ghosted([mx, my], [xlower, ylower], [dx, dy], mbc), q)
end subroutine qinit
