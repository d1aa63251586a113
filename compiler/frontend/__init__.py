"""From what users write to nodes, within limits and with advice on mistakes."""
