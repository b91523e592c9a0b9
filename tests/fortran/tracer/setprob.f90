subroutine setprob()
    use, intrinsic :: iso_fortran_env, only: real64
    implicit none (type, external)
    integer, parameter :: data_unit = 7
    real(real64) :: velocity(2)
    ! allow(common-block)
    common /cparam/ velocity
    external :: opendatafile

    call opendatafile(data_unit, "setprob.data")
    read (data_unit, *) velocity
    close (data_unit)
end subroutine setprob
