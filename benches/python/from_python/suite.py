"""`cargo xtask bench python`: what only the Python package can show."""

import argparse
import json
import warnings
from pathlib import Path

from large import large_fits
from overhead import minimizations, small_fits

from markdown_table import print_table

PARTS = {"small": small_fits, "minimize": minimizations, "large": large_fits}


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
