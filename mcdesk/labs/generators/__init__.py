"""Pseudo-random generators, and the checks that tell good ones from bad."""
