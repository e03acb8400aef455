"""Readers for the files that users bring. They take bytes and never touch the disk."""
