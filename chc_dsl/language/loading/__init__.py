"""Finding and running model files, to collect their parts."""
