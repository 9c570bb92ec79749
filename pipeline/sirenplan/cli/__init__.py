"""Arguments and terminal output. Commands import the library late, so that `--help` is quick."""
