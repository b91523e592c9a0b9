!> Sources that act during a run. A linear system has none.
module forcing
    use, intrinsic :: iso_fortran_env, only: real64
    use lattices, only: lattice
    implicit none (type, external)
    private
    public :: source_count, coming_state, can_checkpoint, resume_sources

contains

    pure integer function source_count()
        source_count = 0
    end function source_count

    logical function coming_state(source, grid, time, state, span)
        integer, intent(in) :: source
        type(lattice), intent(in) :: grid
        real(real64), intent(in) :: time
        real(real64), intent(out) :: state(:, :, :, :), span(2)

        state = 0
        span = time
        coming_state = .false.
    end function coming_state

    pure logical function can_checkpoint()
        can_checkpoint = .true.
    end function can_checkpoint

    subroutine resume_sources(time)
        real(real64), intent(in) :: time
    end subroutine resume_sources
end module forcing
