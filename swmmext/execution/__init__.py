"""Many simulations: cases, the runner, and the run store."""
