"""Results and their checks as plain values, and what may be claimed of them.

Nothing here solves or predicts, so a stored result can be opened and described without that work.
"""
