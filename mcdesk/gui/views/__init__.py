"""The parts of the window that show results."""
