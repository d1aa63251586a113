"""The lark grammars. Lark makes their tables, and `parser` runs them."""
