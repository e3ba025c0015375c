"""The output folder and the summary that all commands share, and the command `run`."""
