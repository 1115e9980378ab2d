"""Caching schemes, one construction to a file."""
