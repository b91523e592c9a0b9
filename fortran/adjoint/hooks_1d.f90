subroutine setaux(mbc, mx, xlower, dx, maux, aux)
    use, intrinsic :: iso_fortran_env, only: real64
    use adjoint_input, only: copy_input, media
    use lattices, only: ghosted
    implicit none (type, external)
    integer, intent(in) :: mbc, mx, maux
    real(real64), intent(in) :: xlower, dx
    real(real64), intent(out) :: aux(maux, mx + 2*mbc, 1, 1)

    call copy_input(media, ghosted([mx], [xlower], [dx], mbc), aux)
end subroutine setaux

subroutine qinit(meqn, mbc, mx, xlower, dx, q, maux, aux)
    use, intrinsic :: iso_fortran_env, only: real64
    use adjoint_input, only: copy_input, initial
    use lattices, only: ghosted
    implicit none (type, external)
    integer, intent(in) :: meqn, mbc, mx, maux
    real(real64), intent(in) :: xlower, dx, aux(maux, mx + 2*mbc)
    real(real64), intent(out) :: q(meqn, mx + 2*mbc, 1, 1)

    call copy_input(initial, ghosted([mx], [xlower], [dx], mbc), q)
end subroutine qinit
