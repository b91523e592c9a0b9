!> What Python asks of the forward executable.
module settings
    use, intrinsic :: iso_fortran_env, only: real64
    use adjoint_module, only: innerprod_index
    use amr_module, only: maxlv
    implicit none (type, external)
    private
    public :: task, flagging, tolerances, horizon, unevenness, crossing_discount, window
    public :: snapshot_bytes, checkpoint_seconds, read_settings, records_functional

    integer, parameter :: settings_format = 1
    !> "forward", "trial", "pilot" or "survey".
    character(len=16), protected :: task = ""
    !> "adjoint", "default" or "uniform".
    character(len=16), protected :: flagging = ""
    !> A cell is flagged where the inner product exceeds its level's tolerance.
    real(real64), protected :: tolerances(maxlv) = 0
    !> If positive, a wave counts only by the share of it that its level would lose in this long a time.
    real(real64), protected :: horizon = 0
    !> In that time, a wave's speed usually changes by this many times itself.
    real(real64), protected :: unevenness = 0
    !> How much less a wave counts for crossing the adjoint's at an angle.
    real(real64), protected :: crossing_discount = 0
    real(real64), protected :: window(2) = 0, snapshot_bytes = 0, checkpoint_seconds = huge(1.0_real64)

contains

    subroutine read_settings()
        integer :: format, unit
        namelist /adjoint_amr/ format, task, flagging, tolerances, window, snapshot_bytes, checkpoint_seconds, &
            innerprod_index, horizon, unevenness, crossing_discount

        if (task /= "") return
        format = 0
        open (newunit=unit, file="adjoint_amr.nml", action="read", status="old")
        read (unit, nml=adjoint_amr)
        close (unit)
        if (format /= settings_format) error stop "adjoint-amr: unknown settings format"
    end subroutine read_settings

    pure logical function records_functional()
        records_functional = task == "forward" .or. task == "trial"
    end function records_functional
end module settings
