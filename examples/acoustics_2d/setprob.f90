!> Hands the medium to Clawpack's constant-coefficient solver, which looks for it in /cparam/.
subroutine setprob()
    use, intrinsic :: iso_fortran_env, only: real64
    implicit none (type, external)
    integer, parameter :: data_unit = 7
    real(real64) :: density, bulk_modulus, sound_speed, impedance
    ! allow(common-block)
    common /cparam/ density, bulk_modulus, sound_speed, impedance
    external :: opendatafile

    call opendatafile(data_unit, "setprob.data")
    read (data_unit, *) density
    read (data_unit, *) bulk_modulus
    close (data_unit)
    sound_speed = sqrt(bulk_modulus/density)
    impedance = density*sound_speed
end subroutine setprob
