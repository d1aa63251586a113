"""The intermediate representation: nodes, what each operation is, and exact constants."""
