"""Pixels, stations and TV coverage.

A study has one of two layouts: the paper's wrap-around square (`wraparound`) or a real region (`region`). Both give the
later stages the same thing, a `Layout`. `signals` predicts each station's signal, and `coverage` decides from that
which channels are covered in each pixel.
"""

from tvws.model.layout.model import Layout

__all__ = ["Layout"]
