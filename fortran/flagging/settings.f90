!> What Python asks of the forward executable.
module settings
    use, intrinsic :: iso_fortran_env, only: real64
    implicit none (type, external)
    private
    public :: task, flagging, tolerance, window, read_settings

    integer, parameter :: settings_format = 1
    !> "forward", "pilot" or "survey".
    character(len=16), protected :: task = ""
    !> "adjoint", "default" or "uniform".
    character(len=16), protected :: flagging = ""
    real(real64), protected :: tolerance = 0, window(2) = 0

contains

    subroutine read_settings()
        integer :: format, unit
        namelist /adjoint_amr/ format, task, flagging, tolerance, window

        if (task /= "") return
        format = 0
        open (newunit=unit, file="adjoint_amr.nml", action="read", status="old")
        read (unit, nml=adjoint_amr)
        close (unit)
        if (format /= settings_format) error stop "adjoint-amr: unknown settings format"
    end subroutine read_settings
end module settings
