"""Sources of error, quantities, and their first-order, symbolic and Monte Carlo evaluations."""
