"""Build the river network: derive it from the DEM, or trace, join and snap given lines."""
