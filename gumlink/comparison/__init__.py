"""Interlaboratory comparisons: the model, the Burns formulas, and why they differ."""
