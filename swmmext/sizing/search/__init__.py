"""The search for the cheapest design."""
