"""Passes that give an equal formula with a narrower enclosure."""
