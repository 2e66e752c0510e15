"""Summaries of bounded size, which merge without losing precision."""
