"""The search for a model with costs on allocations, and on pairs of them."""
