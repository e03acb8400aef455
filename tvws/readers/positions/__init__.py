"""Turns the positions in a table into WGS84 degrees.

`locating.read_positions` is the entry. It chooses between degrees in any notation, eastings and northings on a map
grid, and lettered grid references. It also gives the other plausible readings of the same cells, such as with the sign
reversed, so that a reading that misses the region can be questioned.
"""
