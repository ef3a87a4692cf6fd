"""What each company paid out."""
