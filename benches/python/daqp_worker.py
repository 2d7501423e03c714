"""Solves sequences of simplex QPs with DAQP, timed by its own set-up and solve clocks."""

import json
import statistics
import sys
import time
from typing import Any

import daqp
import numpy as np
from numpy.typing import NDArray

EQUALITY = 5
NO_BOUND = 1e30

Array = NDArray[np.float64]
Results = list[tuple[float, Array]]


def read(problems: list[dict[str, list[float] | None]]) -> list[tuple[Array, Array]]:
    """Each Q and c, of unit scale since DAQP's tolerances are absolute. No Q means the last."""
    scaled = []
    for problem in problems:
        c = np.array(problem["c"])
        if problem["q"] is not None:
            q = np.array(problem["q"]).reshape(c.size, c.size)
            scale = np.abs(q).max()
            q /= scale
        scaled.append((q, c / scale))
    return scaled


def constraints(size: int, cap: float | None) -> tuple[NDArray[Any], ...]:
    upper = np.append(np.full(size, cap or NO_BOUND), 1.0)
    lower = np.append(np.zeros(size), 1.0)
    return np.ones((1, size)), upper, lower, np.array([0] * size + [EQUALITY], dtype=np.intc)


def solve_each(problems: list[tuple[Array, Array]], cap: float | None) -> Results:
    results = []
    for q, c in problems:
        x, _, _, info = daqp.solve(q, c, *constraints(c.size, cap))
        results.append((info["setup_time"] + info["solve_time"], x))
    return results


def update_time(model: daqp.Model, c: Array) -> float:
    """DAQP has no clock for an update. The time of an empty one is Python's, and is taken off."""
    started = time.perf_counter()
    model.update()
    between = time.perf_counter()
    model.update(f=c)
    return max(time.perf_counter() - between - (between - started), 0.0)


def solve_warm(problems: list[tuple[Array, Array]], cap: float | None) -> Results:
    """One model keeps its factorisation and its active set as the costs change."""
    model = daqp.Model()
    results: Results = []
    for q, c in problems:
        if results:
            preparation = update_time(model, c)
        else:
            _, preparation = model.setup(q, c, *constraints(c.size, cap))
        x, _, _, info = model.solve()
        results.append((preparation + info["solve_time"], x.copy()))
    return results


def main() -> None:
    for line in sys.stdin:
        request = json.loads(line)
        problems = read(request["problems"])
        solve = solve_warm if request["timing"] in ("frontier", "warm_points") else solve_each
        untimed = int(request["timing"] == "warm_points")
        deadline = time.perf_counter() + request["budget"]
        totals: list[float] = []
        while not totals or time.perf_counter() < deadline:
            results = solve(problems, request["cap"])[untimed:]
            totals.append(sum(seconds for seconds, _ in results))
        solutions = [entry for _, x in results for entry in np.nan_to_num(x).tolist()]
        answer = {"seconds": statistics.median(totals), "solutions": solutions}
        print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    main()
