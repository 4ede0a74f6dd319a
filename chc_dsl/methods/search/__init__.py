"""The exact branch and bound over hubs and radii. docs/search.md explains it."""
