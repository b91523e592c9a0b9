!> Sources that act during a run: the movements of the sea floor.
module forcing
    use, intrinsic :: iso_fortran_env, only: int64, real64
    use amr_module, only: possk
    use lattices, only: lattice
    use topo_module, only: aux_finalized, dtopowork, dxdtopo, dydtopo, i0dtopo, mtdtopo, mxdtopo, mydtopo, &
                           num_dtopo, t0dtopo, tfdtopo, xlowdtopo, ylowdtopo
    implicit none (type, external)
    private
    public :: source_count, coming_state, can_checkpoint, resume_sources

    !> GeoClaw's count of base steps since the floor came to rest stops here, when every level has the last floor.
    integer, parameter :: settled = 2

    type :: movement
        !> The largest displacement at each node, from the south-west.
        real(real64), allocatable :: most(:, :)
    end type movement

    type(movement), allocatable :: movements(:)

contains

    integer function source_count()
        source_count = merge(0, num_dtopo, aux_finalized == settled)
    end function source_count

    !> A bound on the state that a source is yet to add to a patch, between the times `span`. False if none.
    logical function coming_state(source, grid, time, state, span)
        integer, intent(in) :: source
        type(lattice), intent(in) :: grid
        real(real64), intent(in) :: time
        real(real64), intent(out) :: state(:, :, :, :), span(2)
        real(real64) :: corner(2), spacing(2), position(2)
        integer :: i, j, first(2), last(2)

        coming_state = .false.
        span = max(time, [t0dtopo(source), tfdtopo(source)])
        if (time > tfdtopo(source) + (settled + 1)*possk(1)) return
        !$omp critical (floor_movements)
        if (.not. allocated(movements)) call find_movements()
        !$omp end critical (floor_movements)

        state = 0
        corner = [xlowdtopo(source), ylowdtopo(source)]
        spacing = [dxdtopo(source), dydtopo(source)]
        associate (most => movements(source)%most)
            do j = 1, grid%cells(2)
                do i = 1, grid%cells(1)
                    position = (grid%lower(:2) + [i - 1, j - 1]*grid%width(:2) - corner)/spacing + 1
                    if (any(position > shape(most) .or. position + grid%width(:2)/spacing < 1)) cycle
                    first = floor(max(position, 1.0_real64))
                    last = ceiling(min(position + grid%width(:2)/spacing, real(shape(most), real64)))
                    state(1, i, j, 1) = maxval(most(first(1):last(1), first(2):last(2)))
                    coming_state = .true.
                end do
            end do
        end associate
    end function coming_state

    subroutine find_movements()
        integer(int64) :: start
        integer :: source, frame, row

        allocate (movements(num_dtopo))
        do source = 1, num_dtopo
            allocate (movements(source)%most(mxdtopo(source), mydtopo(source)), source=0.0_real64)
            start = i0dtopo(source)
            do frame = 1, mtdtopo(source)
                do row = mydtopo(source), 1, -1
                    associate (most => movements(source)%most(:, row))
                        most = max(most, abs(dtopowork(start:start + size(most) - 1)))
                        start = start + size(most)
                    end associate
                end do
            end do
        end do
    end subroutine find_movements

    !> A restart would count this step twice.
    logical function can_checkpoint()
        can_checkpoint = aux_finalized /= settled - 1
    end function can_checkpoint

    !> GeoClaw would take a short step to learn again that the floor is at rest.
    subroutine resume_sources(time)
        real(real64), intent(in) :: time
        external :: topo_update

        if (num_dtopo == 0 .or. aux_finalized /= settled) return
        call topo_update(time)
        call topo_update(time)
    end subroutine resume_sources
end module forcing
