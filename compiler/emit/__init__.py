"""The emitters. They know operations, and nothing of forms."""
