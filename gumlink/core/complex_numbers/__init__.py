"""Complex quantities, each of which is a pair of real ones."""
