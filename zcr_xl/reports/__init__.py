"""Formatted workbooks."""
