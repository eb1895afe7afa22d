"""Uncertainty budgets and measurement models, their audit and their evaluation."""
