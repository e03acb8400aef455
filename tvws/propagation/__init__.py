"""Path loss models and antenna patterns, and their use over terrain.

There is one module, or a few, for each ITU-R Recommendation. `links` chooses among them for the three paths of a study:
station to TV antenna, distant device to TV antenna (CCI), and nearby device to TV antenna (ACI). `terrain_paths` cuts
profiles out of an elevation grid, and `station_paths` and `device_paths` apply P.1812 to them in bulk. The equations
are in docs/model.md and docs/terrain.md.
"""
