"""Read field measurements: where each was taken, of which station, and what the meter showed.

`reading_list.read_readings` is the entry.
"""
