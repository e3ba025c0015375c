"""What a sizing may choose from, and what a design must meet."""
