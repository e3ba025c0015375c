"""The only code that touches the SWMM solver."""
