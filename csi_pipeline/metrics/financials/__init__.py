"""What each company had reported by each day."""
