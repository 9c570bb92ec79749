"""The schemas of city configs and queueing cases, and how they are loaded."""
