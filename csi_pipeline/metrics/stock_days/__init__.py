"""Each stock's close, return and size on each day."""
