"""A block of cells to budgets.

One reading goes through `layout` (the columns' roles), `rows` (their kinds, by name), `cells` and
`lines` (the contributions), then `sums` and `totals` (the table's own arithmetic). `reading` runs
those steps and weighs the evidence. `candidates` proposes other readings than the headings give,
and `choice` picks one or refuses. `search` does so for each block of a file, and `record` says
what was assumed.
"""
