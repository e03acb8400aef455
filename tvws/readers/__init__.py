"""Readers for the files that users bring: stations, population, terrain, shapes, signal grids and field measurements.

Reading has two steps. First a file's format is turned into a table, shapes or a grid. Then the values are interpreted
and checked, once for all formats. A reader is given a file's bytes, or for large elevation files their place on the
disk, and nothing in a file can make it open another.
"""
