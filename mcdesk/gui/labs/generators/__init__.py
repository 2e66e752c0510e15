"""The Generators lab."""
