"""Calibration curves: least squares whose parameters are functions of the data."""
