"""Everything that reads or writes a user's input file or archive."""
