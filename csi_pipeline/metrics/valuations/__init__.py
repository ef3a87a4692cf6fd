"""Market values and multiples."""
