"""Results as single HTML files that open offline and print well, and the figures that the dashboard shares
with them.
"""
