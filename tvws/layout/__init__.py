"""Pixels, stations and coverage: the wrap-around square or a real region, behind one interface."""

from tvws.layout.build import build_layout, problem_size
from tvws.layout.model import Layout

__all__ = ["Layout", "build_layout", "problem_size"]
