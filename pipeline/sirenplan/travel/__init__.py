"""Fastest routes, and the minutes they take."""
