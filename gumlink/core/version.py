"""The version of gumlink."""

__version__ = "0.2.0"
