"""The measurement model of a comparison: equation (1), least squares and consensus values."""
