"""The calls that take a scenario through the stages: files, layout, coverage, constraints, solver and checks.

The model and the solver never see a scenario. This package picks from it the small values that each of them takes, and
keeps the results in the cache.
"""
