"""Threads and clusters. They run work, and know nothing of searches."""
