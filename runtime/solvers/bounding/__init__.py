"""Upper bounds: finding good points, and proving their values."""
