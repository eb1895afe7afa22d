"""Conformity with a tolerance, and the risks of deciding it (JCGM 106)."""
