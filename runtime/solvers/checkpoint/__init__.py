"""Saving the state of a search, and taking it up again."""
