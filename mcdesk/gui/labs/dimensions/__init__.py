"""The Dimensions lab."""
