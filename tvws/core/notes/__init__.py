"""Notes: the remarks that come with a result, on what was assumed, repaired or left out.

A stage makes a note from figures alone, and all the wording is in this package. So a stored result takes up better
wording from a later release, and rewording a note does not empty the cache.
"""

from tvws.core.notes.note import Note

__all__ = ["Note"]
