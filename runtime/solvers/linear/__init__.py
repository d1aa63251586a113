"""Narrowing boxes by linear rows. The simplex method suggests multipliers, and `rows` alone proves anything."""
