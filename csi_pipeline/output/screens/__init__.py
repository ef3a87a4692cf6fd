"""Answers that need no SQL, as one screen of text each."""
