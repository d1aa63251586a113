"""What a solver knows of a problem: closures over batches of boxes, and facts as plain data."""
