"""Bounds and engines that range over all demands, and over placements."""
