"""What all the other packages share, and what depends on none of them.

That is the errors and notes that users read, decibels and array types, maps and elevation grids, channel plans, and the
machinery for threads and processes.
"""
