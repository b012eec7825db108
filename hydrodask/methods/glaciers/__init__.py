"""The glacier method: storage and hydropower in basins that the ice is leaving."""
