"""Unsaved work: the spare copy that is kept of it, and its return after a crash."""
