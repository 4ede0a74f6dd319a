"""Networks from users' own tables of nodes, times and flows."""
