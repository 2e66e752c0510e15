"""A problem's notes, and the lessons that they make."""
