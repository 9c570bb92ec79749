"""What the service is, where its vehicles are, and what they deliver: the values that everything else exchanges."""
