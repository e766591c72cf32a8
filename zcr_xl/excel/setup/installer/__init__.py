"""Installing the add-in for one Windows user, and finding what stops it from working."""
