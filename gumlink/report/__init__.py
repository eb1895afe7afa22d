"""Terminal, JSON, HTML, workbook and plots. They format results and compute none."""
