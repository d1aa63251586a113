"""The passes. Each takes nodes and returns nodes of the same graph."""
