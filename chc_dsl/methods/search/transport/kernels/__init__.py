"""The compiled loops of the search with transport costs. Only a run that needs them loads them."""
