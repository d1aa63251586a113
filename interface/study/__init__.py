"""Looking at the compiler and the solvers: comparisons and stages."""
