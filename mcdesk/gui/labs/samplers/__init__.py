"""The Samplers lab."""
