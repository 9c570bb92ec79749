"""What a command does: run the stages in a workspace, keep them fresh, sweep, compare, and make projects."""
