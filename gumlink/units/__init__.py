"""What a stated figure means: its unit, relative or absolute, a temperature or a difference."""
