"""A user's .inp file: read values, edit tokens, stage a copy."""
