"""The papers that the laws come from. docs/validation.md gives their full titles."""

POWER_LAW = "Yaruta, Shevchuk and Tkachuk"
DRAINS = "Telyma and Oliinyk"
SILTED = "Mkrtchyan and Serpokrylov"
