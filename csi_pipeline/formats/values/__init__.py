"""Dates and numbers, however they are spelled."""
