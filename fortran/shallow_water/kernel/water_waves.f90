!> The f-waves of GeoClaw's augmented Riemann solver, for all the faces of a patch in one dimension.
!>
!> Between two wet cells of like depth in slow flow, that solver has no sonic point and no bound takes hold,
!> so its waves have a closed form. Every other face that touches water goes to the solver itself.
module water_waves
    use, intrinsic :: iso_fortran_env, only: real64
    use geoclaw_module, only: dry_tolerance, grav
    use planes, only: layout
    implicit none (type, external)
    private
    public :: solve_faces, depth, floor, velocity, celerity, metric, cell_fields, slow, middle, fast, wave_fields

    !> Planes that describe the cells. `metric` is the length of a cell's lower face, per unit of coordinate.
    integer, parameter :: depth = 1, floor = 2, celerity = 3, velocity(2) = [4, 5], metric(2) = [6, 7]
    integer, parameter :: cell_fields = 7
    !> Planes that describe the waves: the speed, then the scalar, normal and tangential components.
    !> The middle wave has only a normal one.
    integer, parameter :: slow = 1, middle = 5, fast = 7, wave_fields = 10

    !> Within these bounds a rarefaction's tail stays clear of the speeds that the solver takes for sonic.
    real(real64), parameter :: least_depth_ratio = 0.3_real64, greatest_froude = 0.2_real64
    real(real64), parameter :: least_dry_tolerances = 100, least_depth = 1.0e-4_real64

contains

    subroutine solve_faces(at, d, state, cells, maux, aux, waves)
        type(layout), intent(in) :: at
        integer, intent(in) :: d, maux
        real(real64), intent(in) :: state(at%size, 3), cells(at%size, cell_fields)
        real(real64), intent(in) :: aux(maux, product(at%cells + 2*at%ghosts))
        real(real64), intent(out) :: waves(at%size, wave_fields)
        real(real64) :: awkward(at%size)
        integer :: faces(2, at%size), found

        call open_water(at, d, cells(:, depth), cells(:, floor), cells(:, celerity), state(:, 1 + d), &
                        cells(:, velocity(d)), cells(:, velocity(3 - d)), cells(:, metric(d)), waves, awkward)
        call list_faces(at, d, awkward, faces, found)
        if (found > 0) call ask_geoclaw(at, d, faces(:, :found), state, maux, aux, waves)
    end subroutine solve_faces

    !> `awkward` is one at the faces that this leaves unsolved.
    pure subroutine open_water(at, d, h, b, root, hu, u, v, length, waves, awkward)
        type(layout), intent(in) :: at
        integer, intent(in) :: d
        real(real64), intent(in), dimension(at%size) :: h, b, root, hu, u, v, length
        real(real64), intent(out) :: waves(at%size, wave_fields), awkward(at%size)
        real(real64) :: g, dry, shallowest, thin, thick, mean_h, mean_u, roe_u, roe_c, s1, s3, spread, step, rise
        real(real64) :: subcritical, tilt, felt, jump_h, jump_hu, jump_flux, f1, f3, rest, margin, scale, held
        integer :: c, l, s

        g = grav
        dry = dry_tolerance
        shallowest = max(least_dry_tolerances*dry, least_depth/g)
        s = at%stride(d)
        !$omp simd
        do c = at%first_face(d) - s, at%last_face + s
            l = c - s
            thin = min(h(l), h(c))
            thick = max(h(l), h(c))
            mean_h = max((h(l) + h(c))/2, shallowest)
            mean_u = (u(l) + u(c))/2
            roe_u = (root(l)*u(l) + root(c)*u(c))/(root(l) + root(c))
            roe_c = sqrt(g*mean_h)
            s1 = min(u(l) - root(l), roe_u - roe_c)
            s3 = max(u(c) + root(c), roe_u + roe_c)
            spread = 1/(s3 - s1)

            ! What is left of the jumps once the steady flow over the step in the floor is taken out.
            ! Written in the surface's rise, they are exactly zero in an ocean at rest.
            step = b(c) - b(l)
            rise = (h(c) - h(l)) + step
            subcritical = 1/max(g*mean_h - mean_u**2, g*mean_h/2)
            tilt = step*mean_u**2*subcritical
            felt = mean_h*(mean_u**2 - max(u(l)*u(c), 0.0_real64))*subcritical
            felt = max(min(felt, thick - mean_h), thin - mean_h)
            jump_h = rise + tilt
            jump_hu = hu(c) - hu(l)
            jump_flux = g*(mean_h*rise + felt*step) + (hu(c)*u(c) - hu(l)*u(l))

            ! The last margin is that of the bound that keeps the middle depths positive.
            held = s3*h(c) - s1*h(l) - jump_hu
            margin = min(thin - max(least_depth_ratio*thick, shallowest), &
                         greatest_froude*min(root(l), root(c)) - max(abs(u(l)), abs(u(c))), &
                         held + min((step + tilt)*s1, (step + tilt)*s3))
            scale = merge(length(c), 0.0_real64, margin > 0)
            awkward(c) = merge(0.0_real64, merge(1.0_real64, 0.0_real64, thick > dry), margin > 0)

            f1 = s1*(s3*jump_h - jump_hu)*spread
            f3 = s3*(jump_hu - s1*jump_h)*spread
            rest = (hu(c)*v(c) - hu(l)*v(l)) - f1*v(l) - f3*v(c)
            waves(c, slow) = scale*s1
            waves(c, slow + 1) = scale*f1
            waves(c, slow + 2) = scale*f1*s1
            waves(c, slow + 3) = scale*(f1*v(l) + merge(rest, 0.0_real64, hu(l) + f1 <= 0))
            waves(c, middle) = scale*(s1 + s3)/2
            waves(c, middle + 1) = scale*(jump_flux - f1*s1 - f3*s3)
            waves(c, fast) = scale*s3
            waves(c, fast + 1) = scale*f3
            waves(c, fast + 2) = scale*f3*s3
            waves(c, fast + 3) = scale*(f3*v(c) + merge(0.0_real64, rest, hu(l) + f1 <= 0))
        end do
    end subroutine open_water

    pure subroutine list_faces(at, d, awkward, faces, found)
        type(layout), intent(in) :: at
        integer, intent(in) :: d
        real(real64), intent(in) :: awkward(-1:at%cells(1) + 2, -1:at%cells(2) + 2)
        integer, intent(out) :: faces(2, at%size), found
        integer :: i, j, last(2)

        last = at%cells + 1
        last(d) = last(d) + 1
        found = 0
        do j = 0, last(2)
            if (count(awkward(0:last(1), j) > 0) == 0) cycle
            do i = 0, last(1)
                faces(:, found + 1) = [i, j]
                found = found + int(awkward(i, j))
            end do
        end do
    end subroutine list_faces

    !> A Riemann solver reads the two sides of a face from different arrays, so unrelated faces can share a call.
    subroutine ask_geoclaw(at, d, faces, state, maux, aux, waves)
        type(layout), intent(in) :: at
        integer, intent(in) :: d, faces(:, :), maux
        real(real64), intent(in) :: state(-1:at%cells(1) + 2, -1:at%cells(2) + 2, 3)
        real(real64), intent(in) :: aux(maux, 1 - at%ghosts:at%cells(1) + at%ghosts, &
                                        1 - at%ghosts:at%cells(2) + at%ghosts)
        real(real64), intent(inout) :: waves(-1:at%cells(1) + 2, -1:at%cells(2) + 2, wave_fields)
        real(real64), dimension(3, 0:size(faces, 2)) :: q_low, q_high, speeds, going_down, going_up
        real(real64), dimension(maux, 0:size(faces, 2)) :: aux_low, aux_high
        real(real64) :: f(3, 3, 0:size(faces, 2))
        integer :: n, k, i, j, low(2), place(3)
        external :: rpn2

        n = size(faces, 2)
        do k = 1, n
            low = faces(:, k)
            low(d) = low(d) - 1
            q_low(:, k - 1) = state(low(1), low(2), :)
            aux_low(:, k - 1) = aux(:, low(1), low(2))
            q_high(:, k) = state(faces(1, k), faces(2, k), :)
            aux_high(:, k) = aux(:, faces(1, k), faces(2, k))
        end do
        call rpn2(d, n + 1, 3, 3, maux, 0, n + 1, q_high, q_low, aux_high, aux_low, f, speeds, going_down, going_up)
        place = [1, 1 + d, 4 - d]
        do k = 1, n
            i = faces(1, k)
            j = faces(2, k)
            waves(i, j, [slow, middle, fast]) = speeds(:, k)
            waves(i, j, slow + 1:slow + 3) = f(place, 1, k)
            waves(i, j, middle + 1) = f(1 + d, 2, k)
            waves(i, j, fast + 1:fast + 3) = f(place, 3, k)
        end do
    end subroutine ask_geoclaw
end module water_waves
