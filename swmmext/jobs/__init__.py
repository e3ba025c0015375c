"""What every command shares (its output folder and summary), and the plainest command, `run`."""
