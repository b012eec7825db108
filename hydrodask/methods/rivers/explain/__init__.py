"""Why a place has the plant that it has, or none."""
