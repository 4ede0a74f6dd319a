"""Scenarios become runs; runs are supervised, here or on a cluster, and stored."""
