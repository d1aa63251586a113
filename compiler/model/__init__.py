"""A formula as the solvers are handed it."""
