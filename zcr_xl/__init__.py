"""The zero-coupon rate model for Excel and Python."""
