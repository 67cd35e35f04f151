"""Grids of cells under a header row, whatever saved them: delimited text or an Excel workbook."""
