"""Rows of text as a Markdown table."""

Row = dict[str, str]


def table(rows: list[Row]) -> str:
    """The columns are the rows' keys in order of appearance. A missing entry shows a dash."""
    headings = list(dict.fromkeys(key for row in rows for key in row))
    lines = [headings, ["---"] * len(headings)]
    lines += [[row.get(heading, "-") for heading in headings] for row in rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)
