"""Searches for every feasible point: the roots of equations, and pavings."""
