"""Charts, pages and the workbook, drawn from a saved result alone."""
