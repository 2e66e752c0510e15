"""Taking results away: plots, tables and the report."""
