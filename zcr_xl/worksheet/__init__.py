"""The name under which programs import the worksheet functions."""
