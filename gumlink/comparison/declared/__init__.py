"""What the user said: the description, what is shared, and the figures of each measurand."""
