"""Questions besides the optimum: a given design, what is next best, why none exists."""
