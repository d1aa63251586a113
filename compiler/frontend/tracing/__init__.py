"""Python functions as formulas: a function is called with stand-ins for numbers, which record what is done to them."""
