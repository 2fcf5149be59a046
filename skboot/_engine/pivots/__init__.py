"""Studentized contrasts between groups, one family of statistics a file."""
