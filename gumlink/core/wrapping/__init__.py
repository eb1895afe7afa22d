"""Python functions that know nothing of uncertainty, applied to quantities."""
