! Stand-ins for routines of Clawpack's library, whose own versions are compiled as stock_NAME.

!> The time loop.
subroutine tick(nvar, cut, nstart, vtime, time, naux, start_time, rest, dt_max)
    use, intrinsic :: iso_fortran_env, only: real64
    use flags, only: end_first_grids, flagging_seconds
    use functional, only: begin_functional, end_functional
    use monitor, only: watch_base_level, write_report
    use settings, only: read_settings, task
    use survey, only: write_survey
    implicit none (type, external)
    integer, intent(in) :: nvar, nstart, naux
    real(real64), intent(in) :: cut, start_time, dt_max
    real(real64), intent(inout) :: time
    logical, intent(in) :: vtime, rest
    external :: stock_tick

    call read_settings()
    if (task == "survey") then
        call write_survey(naux)
    else
        call end_first_grids()
        if (task == "forward") call begin_functional(nvar, naux)
        call stock_tick(nvar, cut, nstart, vtime, time, naux, start_time, rest, dt_max)
        call watch_base_level(nvar)
        if (task == "forward") call end_functional()
    end if
    call write_report(flagging_seconds)
end subroutine tick

!> One step of one level.
subroutine advanc(level, nvar, dtlevnew, vtime, naux)
    use, intrinsic :: iso_fortran_env, only: real64
    use functional, only: record_step
    use monitor, only: watch_base_level
    use patches, only: level_time
    implicit none (type, external)
    integer, intent(in) :: level, nvar, naux
    real(real64), intent(out) :: dtlevnew
    logical, intent(in) :: vtime
    real(real64) :: start
    external :: stock_advanc

    if (level == 1) call watch_base_level(nvar)
    start = level_time(level)
    call stock_advanc(level, nvar, dtlevnew, vtime, naux)
    call record_step(level, start)
end subroutine advanc

!> Flags one level, calling flag2refine from several threads.
subroutine flagger(nvar, naux, level, start_time)
    use, intrinsic :: iso_fortran_env, only: real64
    use flags, only: begin_flagging, end_flagging
    implicit none (type, external)
    integer, intent(in) :: nvar, naux, level
    real(real64), intent(in) :: start_time
    external :: stock_flagger

    call begin_flagging()
    call stock_flagger(nvar, naux, level, start_time)
    call end_flagging()
end subroutine flagger

!> Writes a frame.
subroutine valout(first_level, last_level, time, nvar, naux)
    use, intrinsic :: iso_fortran_env, only: real64
    use pilot, only: write_pilot_frame
    use settings, only: read_settings, task
    implicit none (type, external)
    integer, intent(in) :: first_level, last_level, nvar, naux
    real(real64), intent(in) :: time
    external :: stock_valout

    call read_settings()
    if (task == "forward") call stock_valout(first_level, last_level, time, nvar, naux)
    if (task == "pilot") call write_pilot_frame(time, nvar, naux)
end subroutine valout
