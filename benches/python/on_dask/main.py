"""`cargo xtask bench dask`: fits of rows in blocks, on a cluster on this machine."""

import argparse
import json
import os
import warnings
from pathlib import Path

from files import larger_than_memory
from rival import against_dask_ml
from setting import WORKERS
from traffic import traffic

from markdown_table import print_table

PARTS = {"rival": against_dask_ml, "traffic": traffic, "files": larger_than_memory}


def main() -> None:
    parser = argparse.ArgumentParser(prog="cargo xtask bench dask")
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument(
        "--data", type=Path, help="the public data sets, if they are to be fitted too"
    )
    parser.add_argument("--only", choices=PARTS)
    options, results = parser.parse_args(), {}
    warnings.filterwarnings("ignore", "Sending large graph")
    warnings.simplefilter("ignore", FutureWarning)
    # A cluster sets OMP_NUM_THREADS to 1 in this process too, which the fits in memory would heed.
    os.environ.setdefault("RAYON_NUM_THREADS", str(WORKERS))
    options.out.mkdir(parents=True, exist_ok=True)
    for name in [options.only] if options.only else PARTS:
        results[name] = list(PARTS[name](options.data, options.out))
        print_table(results[name])
    (options.out / "dask.json").write_text(json.dumps(results, indent=1))


if __name__ == "__main__":
    main()
