"""Solves sequences of simplex QPs with DAQP, timed by its own set-up and solve clocks."""

import json
import statistics
import sys
import time

import daqp
import numpy as np

EQUALITY = 5


def solve(problem: dict[str, list[float]]) -> tuple[float, list[float]]:
    c = np.array(problem["c"])
    q = np.array(problem["q"]).reshape(c.size, c.size)
    # Its tolerances are absolute, so it gets data of unit scale.
    scale = np.abs(q).max()
    sense = np.array([0] * c.size + [EQUALITY], dtype=np.intc)
    upper = np.append(np.full(c.size, 1e30), 1.0)
    lower = np.append(np.zeros(c.size), 1.0)
    x, _, _, info = daqp.solve(q / scale, c / scale, np.ones((1, c.size)), upper, lower, sense)
    return info["setup_time"] + info["solve_time"], np.nan_to_num(x).tolist()


def main() -> None:
    for line in sys.stdin:
        request = json.loads(line)
        deadline = time.perf_counter() + request["budget"]
        totals: list[float] = []
        while not totals or time.perf_counter() < deadline:
            results = [solve(problem) for problem in request["problems"]]
            totals.append(sum(seconds for seconds, _ in results))
        solutions = [entry for _, x in results for entry in x]
        answer = {"seconds": statistics.median(totals), "solutions": solutions}
        print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    main()
