"""`cargo xtask bench python`: what only the Python package can show."""

import argparse
import json
import warnings
from pathlib import Path

from large import large_fits
from overhead import Row, minimizations, small_fits

PARTS = {"small": small_fits, "minimize": minimizations, "large": large_fits}


def print_table(rows: list[Row]) -> None:
    lines = [list(rows[0]), ["---"] * len(rows[0])]
    lines += [
        [own if isinstance(own, str) else f"{own:.3g}" for own in row.values()] for row in rows
    ]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("|", " | ".join(map(str.ljust, line, widths)), "|")
    print(flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="cargo xtask bench python")
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--only", choices=PARTS)
    options, results = parser.parse_args(), {}
    warnings.simplefilter("ignore", FutureWarning)
    for name in [options.only] if options.only else PARTS:
        results[name] = list(PARTS[name]())
        print_table(results[name])
    options.out.mkdir(parents=True, exist_ok=True)
    (options.out / "python.json").write_text(json.dumps(results, indent=1))


if __name__ == "__main__":
    main()
