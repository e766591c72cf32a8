"""Laying out and writing sheets: the styles and the drawing that all workbooks share."""
