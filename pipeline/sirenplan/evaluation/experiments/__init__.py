"""Tests of change: how times differ between the situations that a log happens to hold, and whether the model agrees."""
