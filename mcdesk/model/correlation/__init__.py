"""Correlated variables: the [[correlation]] tables, and the Gaussian copula that they state."""
