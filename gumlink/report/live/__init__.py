"""The sheets of a workbook that calculate."""
