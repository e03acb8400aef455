"""The first step of reading any input: from a file, a folder or an archive to bytes, and from bytes to text."""
