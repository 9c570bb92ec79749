"""Read an agency's incident log, and account for every row."""
