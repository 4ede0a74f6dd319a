"""A loaded model for people and for other solvers: as text, or as an LP or MPS file."""
