"""Bounds and engines for one demand."""
