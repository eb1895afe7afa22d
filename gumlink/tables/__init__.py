"""Blocks of cells to budgets and results."""
