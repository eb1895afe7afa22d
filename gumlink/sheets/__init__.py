"""Bytes to blocks of plain cells, with one module for each file format. It knows no metrology."""
