"""Reading users' tables and layers, and storing what stages pass to each other."""
