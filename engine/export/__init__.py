"""A result as text, tables, figures and files. `Result`'s methods are the way in.

matplotlib and h5netcdf are imported only when a figure or a saved run needs them.
"""
