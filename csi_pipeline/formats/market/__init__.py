"""Market data that users bring, a file for each vendor."""
