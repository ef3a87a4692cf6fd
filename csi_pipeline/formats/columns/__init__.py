"""Recognising a grid by its columns, and putting them under our names and in our units."""
