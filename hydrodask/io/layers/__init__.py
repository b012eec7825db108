"""A study's optional layers: areas, countries, land cover and power lines."""
