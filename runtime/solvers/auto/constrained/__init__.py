"""The search under constraints and with integers."""
