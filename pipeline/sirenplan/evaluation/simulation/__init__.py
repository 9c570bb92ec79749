"""A discrete-event simulator, in which each vehicle persists and has a position."""
