"""`build`: from a description to a model."""
