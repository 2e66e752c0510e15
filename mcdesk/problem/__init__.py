"""The problem: its file, its keys and settings, and the model that they compile to."""
