"""Hypercube models: what a fleet delivers once its vehicles are sometimes busy."""
