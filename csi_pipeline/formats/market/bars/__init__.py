"""Bars of prices from any vendor. Their columns do not say what they are, so their figures are asked."""
