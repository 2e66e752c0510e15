"""What the window holds: the problem as it was typed, its history, and the user's choices."""
