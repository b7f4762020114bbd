"""Compiled loops over a table's rows, for one particle at a time."""
