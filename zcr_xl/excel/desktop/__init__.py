"""Setting the add-in up for one Windows user, and finding what stops it."""
