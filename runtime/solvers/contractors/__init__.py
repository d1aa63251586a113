"""The steps that narrow boxes, bound the function on them, or drop them."""
