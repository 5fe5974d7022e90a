"""Rows and columns that do not say what they are: the layout is told from evidence."""
