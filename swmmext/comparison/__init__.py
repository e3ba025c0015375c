"""`compare`: two runs of a model, and what differs between them."""
