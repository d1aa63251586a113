"""Columns of numbers from data files."""
