"""Python functions as parts of a model: their definitions, their calls, and their counts."""
