"""The tabs of the teaching labs."""
