"""DIRECT and its relatives. They only sample values, and prove nothing."""
