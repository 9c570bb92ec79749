"""A discrete-event simulator that checks the hypercube models, and drops their assumptions."""
