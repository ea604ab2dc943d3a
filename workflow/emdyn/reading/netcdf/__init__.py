"""From a NetCDF file to an array."""
