"""`calibrate`: fitting parameters to measurements."""
