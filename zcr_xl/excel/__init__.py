"""Worksheet functions, handles, ribbon actions, and the add-in's build and installation."""
