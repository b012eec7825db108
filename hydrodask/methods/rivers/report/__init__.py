"""A river study's report, map and GeoPackage."""
