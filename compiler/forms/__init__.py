"""The enclosure forms. Each is a short composition of passes, from a formula to one node."""
