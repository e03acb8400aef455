"""Everything that is kept on the disk: result folders and archives, exports, and the cache of computed results."""
