"""A block of cells to results: `search` finds it, `layout` gives the columns their roles, `rows`
finds the laboratories and measurands, and `cells` reads each value with its uncertainty.
"""
