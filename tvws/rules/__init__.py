"""The rules that regulators use today, and the exclusions that keep channels for other users of the band.

A rule decides whether one device may use a channel at a place. Unlike the constraints of the solver, it does not count
how many devices do so. See docs/rules.md.
"""
