"""Gaussian components of one or two columns, with compiled moves, cells and EM."""
