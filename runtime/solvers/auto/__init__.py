"""The method `auto`: a cheap presolve, then the search that suits the formula's structure."""
