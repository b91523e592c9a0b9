!> A Gaussian pulse, and two media that meet at x = 0.
module pulse
    use, intrinsic :: iso_fortran_env, only: real64
    implicit none (type, external)
    private
    public :: centre, width, amplitude, heading, density, bulk, read_pulse

    !> `heading` is the velocity in x over that of a wave going right.
    real(real64), protected :: centre(2), width, amplitude, heading, density(2), bulk(2)

contains

    subroutine read_pulse()
        integer, parameter :: data_unit = 7
        external :: opendatafile

        call opendatafile(data_unit, "setprob.data")
        read (data_unit, *) centre, width, amplitude, heading, density, bulk
        close (data_unit)
    end subroutine read_pulse
end module pulse

subroutine setprob()
    use, intrinsic :: iso_fortran_env, only: real64
    use pulse, only: bulk, density, read_pulse
    implicit none (type, external)
    real(real64) :: constants(4)
    ! allow(common-block)
    common /cparam/ constants

    call read_pulse()
    constants = [density(1), bulk(1), sqrt(bulk(1)/density(1)), sqrt(bulk(1)*density(1))]
end subroutine setprob
