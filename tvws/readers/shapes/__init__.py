"""Reading GIS files of points, lines and polygons.

Each family of formats has a reader that gives a `Layer` in the file's own coordinates. The layers are then converted to
WGS84 degrees, and used as stations, population, a region's outline or exclusion zones.
"""
