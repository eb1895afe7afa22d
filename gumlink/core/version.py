"""The version of gumlink."""

__version__ = "0.1.0"
