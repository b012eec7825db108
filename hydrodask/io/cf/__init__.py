"""netCDF and Zarr variables that follow the CF conventions."""
