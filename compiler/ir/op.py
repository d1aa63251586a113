"""The operations that passes recognise by name. What an operation is like, they ask the table in `operations`."""


class Op:
    """Plain strings, as they stand in pickles and fingerprints; the members of an enum take far longer to look up."""

    NUMBER, PI, E, ENTIRE, VARIABLE, INPUT = "number", "pi", "e", "entire", "variable", "input"
    NEG, ADD, SUB, MUL, DIV, POWN, POW = "neg", "add", "sub", "mul", "div", "pown", "pow"
    ABS, SQRT, EXP, SIN, COS, XLOGX = "abs", "sqrt", "exp", "sin", "cos", "xlogx"
    WHEN, BRANCH, IMPULSE, QUOTIENT, IS_NONZERO = "when", "branch", "impulse", "quotient", "is_nonzero"

    SUMS = (ADD, SUB)
    PRODUCTS = (NEG, MUL, DIV, POWN)
    """With the sums, what a polynomial is read from."""
