"""Open a raster file safely, and place its cells on the globe.

The readers of elevation, population grids and signal grids share this package.
"""
