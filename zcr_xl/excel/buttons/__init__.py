"""What the buttons of the ZCR tab do: each turns a book's cells into a workbook of results."""
