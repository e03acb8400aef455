"""Results as files: folders, archives, exports and the cache."""
