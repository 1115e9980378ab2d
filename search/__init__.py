"""Bounds and engines for the three questions: minrank, worst case and optimum."""
