"""The forms on the left of the window."""
