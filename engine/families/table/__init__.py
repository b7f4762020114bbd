"""Gaussian and Student t components in many columns, whose cells may be missing."""
