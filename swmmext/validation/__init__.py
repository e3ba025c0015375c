"""The cross-validation behind `swmmext validate`: papers' numbers, closed forms and native SWMM."""
