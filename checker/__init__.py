"""Checks certificates. It imports nothing else of the project, and no solver."""
