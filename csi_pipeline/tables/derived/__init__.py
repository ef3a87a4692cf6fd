"""What is computed, a file for each subject."""
