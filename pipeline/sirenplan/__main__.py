"""Lets `python -m sirenplan` stand for the `sirenplan` command."""

from sirenplan.cli.main import main

main()
