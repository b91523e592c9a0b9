!> Stands in for the time loop: writes our fluxes and Clawpack's for each patch in patches.bin.
subroutine tick()
    use, intrinsic :: iso_fortran_env, only: real64
    use amr_module, only: method, mthlim
    use field_files, only: append_field, field, read_fields
    implicit none (type, external)
    type(field), allocatable :: fields(:)
    integer :: n
    external :: step2, stock_step2, rpn2, rpt2

    call read_fields("patches.bin", fields)
    do n = 3, size(fields), 3
        method(2:3) = nint(fields(n)%values(1:2, 1, 1, 1))
        mthlim = nint(fields(n)%values(3:2 + size(mthlim), 1, 1, 1))
        call write_fluxes(step2, fields(n - 2), fields(n - 1))
        call write_fluxes(stock_step2, fields(n - 2), fields(n - 1))
    end do

contains

    !> The time of `q` is the time step, and that of the fluxes is the Courant number.
    subroutine write_fluxes(step, q, aux)
        external :: step
        type(field), intent(in) :: q, aux
        real(real64), dimension(3, q%grid%cells(1), q%grid%cells(2), 1) :: fm, fp, gm, gp
        real(real64) :: courant
        integer :: m(2)

        m = q%grid%cells(:2) - 4
        call step(maxval(m), 3, aux%components, 2, m(1), m(2), q%values, aux%values, q%grid%width(1), &
                  q%grid%width(2), q%time, courant, fm, fp, gm, gp, rpn2, rpt2)
        call append_field("fluxes.bin", 2, q%grid, courant, fm, single=.false.)
        call append_field("fluxes.bin", 2, q%grid, courant, fp, single=.false.)
        call append_field("fluxes.bin", 2, q%grid, courant, gm, single=.false.)
        call append_field("fluxes.bin", 2, q%grid, courant, gp, single=.false.)
    end subroutine write_fluxes
end subroutine tick
