"""Interval arithmetic, the native machine and the solvers. Nothing here imports the compiler."""
