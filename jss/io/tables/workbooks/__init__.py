"""Workbooks as grids of cells, with what their formats and formulas add to the stored numbers."""
