"""Terms, coupon formulas, and their resolution into dated periods."""
