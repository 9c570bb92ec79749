"""One module a stage. Each has `run(city, workspace)`, which reads files, calls the library, and writes files."""
