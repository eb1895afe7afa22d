"""The keys of the option `lines`."""

from gumlink.tables.options import LINE_KEYS

__all__ = ["LINE_KEYS"]
