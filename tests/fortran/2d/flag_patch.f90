!> Calls the flagging routine as Clawpack does. All three fields have two ghost cells.
subroutine flag_patch(q, aux, marks)
    use, intrinsic :: iso_fortran_env, only: real64
    use field_files, only: field
    implicit none (type, external)
    type(field), intent(inout) :: q, aux, marks
    external :: flag2refine2

    associate (n => q%grid%cells, corner => q%grid%lower + 2*q%grid%width, width => q%grid%width, &
               nvar => q%components, naux => aux%components)
        call flag2refine2(n(1) - 4, n(2) - 4, 2, 2, nvar, naux, corner(1), corner(2), width(1), width(2), &
                          q%time, 1, 0.0_real64, q%values, aux%values, marks%values)
    end associate
end subroutine flag_patch
