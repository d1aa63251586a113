"""The solvers. Each minimises an objective over a region; `methods` lists them."""
