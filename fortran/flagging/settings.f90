!> What Python asks of the forward executable.
module settings
    use, intrinsic :: iso_fortran_env, only: real64
    use adjoint_module, only: innerprod_index
    use amr_module, only: maxlv
    implicit none (type, external)
    private
    public :: task, flagging, tolerances, window, snapshot_bytes, checkpoint_seconds, read_settings

    integer, parameter :: settings_format = 1
    !> "forward", "pilot" or "survey".
    character(len=16), protected :: task = ""
    !> "adjoint", "default" or "uniform".
    character(len=16), protected :: flagging = ""
    !> A cell is flagged where the inner product exceeds its level's tolerance.
    real(real64), protected :: tolerances(maxlv) = 0
    real(real64), protected :: window(2) = 0, snapshot_bytes = 0, checkpoint_seconds = huge(1.0_real64)

contains

    subroutine read_settings()
        integer :: format, unit
        namelist /adjoint_amr/ format, task, flagging, tolerances, window, snapshot_bytes, checkpoint_seconds, &
            innerprod_index

        if (task /= "") return
        format = 0
        open (newunit=unit, file="adjoint_amr.nml", action="read", status="old")
        read (unit, nml=adjoint_amr)
        close (unit)
        if (format /= settings_format) error stop "adjoint-amr: unknown settings format"
    end subroutine read_settings
end module settings
