"""Data files in many layouts, with faults anywhere."""

import random

_SEPARATORS = [",", ",", ";", "\t", "\t", " ", "   ", ", ", "|", "\t\t", " \t", ",\t"]
_FORMATS = ["{:.3f}", "{:.0f}", "{!r}", "{:.18e}", "{:g}", "{:9.2f}", "{:+.1E}", '"{:.2f}"', "{:,.2f}"]
_WORDS = [["a", "b2", "Été", "sum_1"], ['"a, b"', '"c"', '" d "', '"e ""f"""'], ["2024-03-01", "01.02.2020"], ["1/2"]]
_ODD_CELLS = [
    *("", "", " ", "NaN", "#N/A", "<0.1", "1/s", "x y", "x,y", "1", "-", "1e", "1.2.3", "a" * 70, "0." + "3" * 70),
    *(
        "1.234",
        "1,234",
        "0.234",
        "0,234",
        "1,5",
        "1.5",
        "1 234",
        "0 234",
        "1'234.5",
        "1\xa0234",
        "−2.5",
        "１2",
        "2.8D+00",
    ),
    *("1e999999999", "-1e-400", "1e1234567890", ".5", "5.", "-0", "1,", "\xa07", "7\u2003", "\xa0", "\x0c", "\x1f3"),
    *('"', '""', '" "', '"7"', '" 7 "', ' "7" ', '"7"8', '7"', '"7""8"', '"a\nb"', '"1\n2,3,4\n5"', '"\n"', '\t"7,8"'),
    *('"1\t234"', '"a" "b"', '"# a"', "#1", "%", "Total", "total:", '"Mean"', "Max", "st dev", "ИТОГО", "ſum", "\t"),
]
_ODD_LINES = ["", " ", "\t", "# a remark", '# "', "t,y", "Total", "7", "7 8"]


def table(seed):
    """A file's content, a column, and the other keys of `read_column`."""
    rng = random.Random(seed)
    separator, width, scale = rng.choice(_SEPARATORS), rng.randint(1, 4), rng.choice([9, 900, 9000])
    wanted = rng.randrange(width)
    styles = [rng.choice(_FORMATS if k == wanted or rng.random() < 0.6 else _WORDS) for k in range(width)]
    if rng.random() < 0.3:  # the decimal mark is then in doubt
        styles, scale = [rng.choice(_FORMATS[:2]) for _ in styles], 900
    swap = str.maketrans(".,", ",.") if "," not in separator and rng.random() < 0.3 else {}

    def cell(style):
        number = rng.uniform(1, scale) * rng.choice([1, 1, -1])
        return style.format(number).translate(swap) if isinstance(style, str) else rng.choice(style)

    rows = [list(map(cell, styles)) for _ in range(rng.randint(25, 50) if rng.random() < 0.9 else 230)]
    for _ in range(rng.choice([0, 1, 1, 2, 4])):
        _spoil(rng.choice([rng.choice(rows), rng.choice(rows[20:]), rows[-1]]), rng)
    names = ["y" if k == wanted else rng.choice(["t", "u", '"v"', "é", "2"]) for k in range(width)]
    names += ["note"] * (rng.random() < 0.1)
    top = rng.choice(
        [[names]] * 5 + [[], [["A title"], names], [names, ["mV"] * width], [["# " + names[0], *names[1:]]]]
    )
    before, after = rng.choice([("", "")] * 8 + [("", separator), (" ", ""), ("#", "")])
    lines = [*map(separator.join, top), *(before + separator.join(row) + after for row in rows)]
    text = ("\n".join(lines) + rng.choice(["", "\n"])).replace("\n", rng.choice(["\n", "\n", "\r\n", "\r"]))
    keys = rng.choice([{}] * 5 + [{"header": len(top)}, {"separator": separator[0]}, {"decimal": rng.choice(".,")}])
    content = text.encode(rng.choice(["utf-8"] * 6 + ["utf-8-sig", "utf-16", "cp1252"]), "replace")
    return content, "y" if top and rng.random() < 0.7 else wanted + 1, keys


def _spoil(row, rng):
    place, odd = rng.randrange(len(row)), rng.choice(_ODD_CELLS)
    match rng.randrange(9):
        case 0:
            row[:] = [rng.choice(_ODD_LINES)]
        case 1:
            row[0] = rng.choice(["#", "% ", "# ", " #"]) + row[0]
        case 2:
            row.insert(rng.choice([place, len(row)]), rng.choice([odd, "", "5"]))
        case 3 if len(row) > 1:
            del row[place]
        case _:
            row[place] = odd
