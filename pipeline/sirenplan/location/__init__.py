"""Location models. Each is a function from a Problem and a Request to a Plan."""
