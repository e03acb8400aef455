"""TV signals and co-channel interference over terrain, by ITU-R P.1812.

`paths` cuts terrain profiles out of an elevation grid. The other modules apply P.1812 to them in bulk: from each
transmitter site to all pixels, and from devices to TV receivers. See docs/terrain.md.
"""
