"""Arrays of quantities, each one node of an expression.

`steps` and `nodes` define the expression, `parts` cuts it down or turns it into scalars, and
`terms`, `norms` and `linearised` give its first order. None of those knows of Quantity. `array`
is what users hold, with numpy's functions and pandas' column type around it.
"""
