"""What some methods are built from: cells, replicates, mixtures, searches and trials."""
