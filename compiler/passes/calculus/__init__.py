"""Passes that derive a formula's derivatives, slopes, Lipschitz constants and inverses."""
