"""Constraints and integers, from what users pass to what a model holds."""
