"""Sheets of cells to budgets and results.

`blocks` finds the tables on a sheet, and `header` gives each column a heading, whose words
`headings` reads by `vocabulary.toml`. The packages `budgets` and `results` go on from there, and
`budget_file`, `results_table` and `plain_columns` are the ways in. Whatever cannot be read is a
`Refusal`, which carries the options that may settle it.
"""
