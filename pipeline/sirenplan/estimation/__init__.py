"""From a log to a scenario: call rates, the phases of a call, and drive times."""
