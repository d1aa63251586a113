"""Branch and prune: boxes, the one loop over them, and what a loop is made of."""
