"""Passes that prove or find something about a formula."""
