"""Arithmetics that enclose more tightly than intervals. Their coefficients are nodes, so intervals cover the rounding.

Nothing here is imported until a form needs it.
"""
