"""Reads a regulator's list of TV stations.

`station_list.read_stations` is the entry. The other modules each read one subject: channels, power, antenna patterns
and heights.
"""
