"""Path loss models and antenna patterns, as pure functions of arrays.

There is one module, or a few, for each Recommendation. `links` chooses among them for the three paths of a study:
station to TV antenna, distant device to TV antenna (CCI), and nearby device to TV antenna (ACI).
"""
