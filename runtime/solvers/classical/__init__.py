"""The classical certified methods, each the plain algorithm on the shared search loop."""
