"""Taking results away: plots, tables and the lab report."""
