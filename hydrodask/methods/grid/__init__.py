"""The grid method: potential on a grid of longitude and latitude, after Zhou et al. (2015)."""
