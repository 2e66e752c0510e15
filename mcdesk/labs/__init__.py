"""The mathematics of the teaching labs."""
