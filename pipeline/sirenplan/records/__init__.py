"""What the stages pass to each other, and how it is stored."""
