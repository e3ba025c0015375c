"""Many runs of one study: sweeps, sensitivity analysis and calibration."""
