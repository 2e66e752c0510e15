"""Sliders for a problem's numbers, and sweeps across their ranges."""
