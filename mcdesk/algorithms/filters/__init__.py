"""Filters for models that step through time: one file for each method, and what they share."""
