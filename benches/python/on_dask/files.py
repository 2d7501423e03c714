"""Fits of Parquet files four times the size of the workers' memory, and of a tenth of them."""

import multiprocessing
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from pathlib import Path

import dask.dataframe as dd
import firstorder
import pandas as pd
import psutil
from distributed import Client
from setting import WORKERS, Row, cluster, synthetic

# This program's imports alone take 300 MB of it.
WORKER_BYTES = 750 * 10**6
FILES, ROWS = 300, 50_000


def fit(files: list[Path], address: str | None) -> Row:
    """In a process of its own, which is the client and no more."""
    sizes, is_done = [0], threading.Event()

    def watch() -> None:
        while not is_done.wait(0.02):
            sizes.append(psutil.Process().memory_info().rss)

    with Client(address) if address else nullcontext():
        threading.Thread(target=watch, daemon=True).start()
        started, table = time.perf_counter(), dd.read_parquet(files)
        model = firstorder.LogisticRegression(C=1000 / (len(files) * ROWS), l1_ratio=1)
        model.fit(table.drop(columns="label"), table.label)
        is_done.set()
        return {
            "scheduler": "cluster" if address else "default",
            "rows": f"{len(files) * ROWS:,}",
            "files, GB": sum(file.stat().st_size for file in files) / 1e9,
            "rounds": model.n_rounds_,
            "seconds": time.perf_counter() - started,
            "gap": model.dual_gap_,
            "client's peak, MB": max(sizes) / 1e6,
        }


def apart(files: list[Path], address: str | None) -> Row:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(fit, files, address).result()


def larger_than_memory(_: Path | None, out: Path) -> Iterator[Row]:
    with tempfile.TemporaryDirectory(dir=out) as folder:
        files = [Path(folder, f"{index:04}.parquet") for index in range(FILES)]
        for seed, file in enumerate(files):
            X, signal = synthetic(ROWS, seed=seed)
            table = pd.DataFrame(X).add_prefix("x").assign(label=signal > 0)
            table.to_parquet(file, use_dictionary=False)
        assert sum(file.stat().st_size for file in files) >= 4 * WORKERS * WORKER_BYTES
        parts = [files[: FILES // 10], files]
        with cluster(WORKER_BYTES) as client:
            workers = set(client.nthreads())
            yield from (apart(part, client.scheduler.address) for part in parts)
            assert set(client.nthreads()) == workers, "a worker ran out of memory"
        yield from (apart(part, None) for part in parts)
