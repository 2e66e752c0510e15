"""How uniform numbers become draws from a distribution of one variable."""
