!> The share of a wave's correction that is kept, given the wave's products with itself and with the one upwind.
!> Included, not used from a module, because a loop is only vectorised if this is inlined.
elemental real(real64) function kept_share(rule, upwind_product, own_product) result(share)
    type(limiter_rule), intent(in) :: rule
    real(real64), intent(in) :: upwind_product, own_product
    real(real64) :: ratio

    ratio = upwind_product/(own_product + rule%damping*abs(upwind_product) + tiny(ratio))
    share = max(rule%least, min(rule%steep*ratio, max(rule%start + rule%rise*ratio, rule%late*ratio), rule%most))
end function kept_share
