"""A grid, random points and Sobol points on the same integral, in any dimension."""
