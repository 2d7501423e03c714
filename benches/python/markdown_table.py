"""The tables that the Python benchmarks print."""


def print_table(rows: list[dict[str, str | float]]) -> None:
    lines = [list(rows[0]), ["---"] * len(rows[0])]
    lines += [
        [own if isinstance(own, str) else f"{own:.3g}" for own in row.values()] for row in rows
    ]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("|", " | ".join(map(str.ljust, line, widths)), "|")
    print(flush=True)
