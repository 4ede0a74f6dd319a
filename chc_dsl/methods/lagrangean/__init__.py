"""Lagrangean relaxation of whatever the model file dualises."""
