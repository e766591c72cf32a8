"""How each page of a report is drawn."""
