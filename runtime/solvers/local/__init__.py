"""Local methods in one variable. They prove nothing."""
