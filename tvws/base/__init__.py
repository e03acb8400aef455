"""What all the other packages share, and what depends on none of them.

That is the errors and notes that users read, decibels and array types, facts about the world such as maps and channel
plans, and the machinery for threads, processes and the cache.
"""
