"""States that step through time: their lines, their paths, and one step of many particles."""
