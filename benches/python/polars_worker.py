"""Times polars on a table: to a frame, and on to the matrix that a fit needs."""

import json
import sys
import time

import polars as pl


def measure(path: str, has_decimal_commas: bool) -> list[float]:
    """The two times, and the sum of the last column."""
    started = time.perf_counter()
    frame = pl.read_csv(
        path, separator=";" if has_decimal_commas else ",", decimal_comma=has_decimal_commas
    )
    to_frame = time.perf_counter() - started
    texts = [name for name, kind in frame.schema.items() if kind == pl.String]
    numbers = frame.to_dummies(texts) if texts else frame
    matrix = numbers.cast(pl.Float64).to_numpy()
    return [to_frame, time.perf_counter() - started, float(matrix[:, -1].sum())]


def main() -> None:
    for line in sys.stdin:
        print(json.dumps(measure(**json.loads(line))), flush=True)


if __name__ == "__main__":
    main()
