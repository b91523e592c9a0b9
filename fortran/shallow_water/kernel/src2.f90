!> GeoClaw's usual source terms: the sphere's in the mass equation, and Manning friction.
subroutine src2(meqn, mbc, mx, my, xlower, ylower, dx, dy, q, maux, aux, t, dt)
    use, intrinsic :: iso_fortran_env, only: int32, real32, real64
    use friction_module, only: variable_friction
    use geoclaw_module, only: coordinate_system, coriolis_forcing, DEG2RAD, dry_tolerance, earth_radius, &
                              friction_depth, friction_forcing, grav, manning_coefficient, num_manning, sphere_source
    implicit none (type, external)
    integer, intent(in) :: meqn, mbc, mx, my, maux
    real(real64), intent(in) :: xlower, ylower, dx, dy, t, dt
    real(real64), intent(inout) :: q(3, 1 - mbc:mx + mbc, 1 - mbc:my + mbc), aux(maux, mx + 2*mbc, my + 2*mbc)
    real(real64), parameter :: film = 1.0e-30_real64
    real(real64) :: converging, roughness, dry, deep, h, drag, slowing
    integer :: i, j
    logical :: usual
    external :: stock_src2

    usual = friction_forcing .and. .not. (variable_friction .or. coriolis_forcing .or. sphere_source > 1)
    if (usual) usual = num_manning == 1
    if (.not. usual) then
        call stock_src2(meqn, mbc, mx, my, xlower, ylower, dx, dy, q, maux, aux, t, dt)
        return
    end if

    roughness = dt*grav*manning_coefficient(1)**2
    dry = dry_tolerance
    deep = friction_depth
    converging = 0
    do j = 1, my
        if (coordinate_system == 2 .and. sphere_source > 0) then
            converging = dt*tan((ylower + (j - 0.5_real64)*dy)*DEG2RAD)/earth_radius
        end if
        !$omp simd
        do i = 1, mx
            h = q(1, i, j) + merge(converging, 0.0_real64, q(1, i, j) > dry)*q(3, i, j)
            drag = merge(roughness, 0.0_real64, h <= deep)*inverse_cube_root(max(h, film))**7
            slowing = merge(0.0_real64, 1.0_real64, h < film)/(1 + drag*sqrt(q(2, i, j)**2 + q(3, i, j)**2))
            q(1, i, j) = h
            q(2, i, j) = slowing*q(2, i, j)
            q(3, i, j) = slowing*q(3, i, j)
        end do
    end do

contains

    !> To round-off, and unlike `**`, vectorised. The bits of a float are nearly its logarithm, which gives 4%.
    elemental real(real64) function inverse_cube_root(x) result(root)
        real(real64), intent(in) :: x
        integer(int32), parameter :: offset = int(z"54A2FA8C", int32)
        real(real64), parameter :: third = 1/3.0_real64

        root = transfer(offset - transfer(real(x, real32), 0_int32)/3, 0.0_real32)
        root = root + root*third*(1 - x*root**3)
        root = root + root*third*(1 - x*root**3)
        root = root + root*third*(1 - x*root**3)
        root = root + root*third*(1 - x*root**3)
    end function inverse_cube_root
end subroutine src2
