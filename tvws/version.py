"""The release's version number, which the build also reads from here."""

__version__ = "1.0.0"
