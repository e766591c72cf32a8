"""Results as pandas tables, JSON and reports."""
