"""Results and problems as files for other programs."""
