"""Cells and columns as numbers, dates and times."""
