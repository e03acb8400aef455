"""Reading terrain: from a scenario's elevation files to one grid of heights around the region.

The steps are to find the tiles, choose among those that overlap, resample them, repair what is not ground, and check
that the result is plausible. docs/elevation.md describes them for users.
"""
