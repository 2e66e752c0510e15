"""Families, their combinators, typed densities and intervals."""
