"""Values and results as text, CSV, JSON, LaTeX and HTML."""
