"""Blocks and results as terminal text, JSON, HTML, workbooks, Markdown, CSV and LaTeX."""
