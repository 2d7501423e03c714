"""Lists the solvers of one package for a problem, or times a path or a cross-validation.

The arguments are the folder of the problem's vectors, and the package. The answer is the seconds.
The file `result` gets the scores, or a penalty's index, a position and a value for each coefficient
that is not 0; the intercepts come after the coefficients.
"""

import _thread
import importlib
import json
import sys
import threading
import time
import warnings
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np
from problem import Array, Problem, Solver
from scipy import sparse


def cross_validate(problem: Problem, solver: Solver, tolerance: float) -> Array:
    if solver.cross_validate:
        return solver.cross_validate(tolerance)
    matrix, y = solver.matrix, problem.targets
    by_columns = isinstance(matrix, np.ndarray) and matrix.flags.f_contiguous
    losses = np.zeros(len(problem.strengths))
    for seen, held in problem.splits():
        part = matrix.T.take(seen, axis=1).T if by_columns else matrix[seen]
        fits = solver.path(part, y[seen], tolerance)()
        losses += problem.held_out_losses(matrix[held], y[held], fits)
    solver.path(matrix, y, tolerance)
    return losses / problem.nrows


def run(problem: Problem, solver: Solver, request: dict[str, Any]) -> float:
    problem.read_penalties()
    started = time.perf_counter()
    if request["task"] == "path":
        unpack = solver.path(solver.matrix, problem.targets, request["tolerance"])
        seconds = time.perf_counter() - started
        fits = unpack()
        parts = [sparse.coo_matrix(part) for part in [fits.coefficients, fits.intercepts]]
        entries = sparse.hstack(parts, format="coo")
        result = np.column_stack([entries.row, entries.col, entries.data])
    else:
        result = cross_validate(problem, solver, request["tolerance"])
        seconds = time.perf_counter() - started
    result.astype(float).tofile(problem.folder / "result")
    return seconds


def run_within_limit(problem: Problem, solver: Solver, request: dict[str, Any]) -> float | None:
    """Where the package heeds an interrupt, this saves the suite from starting Python again."""
    if request["task"] != "path" and not solver.has_cross_validation:
        return None
    alarm = threading.Timer(request["limit"], _thread.interrupt_main)
    try:
        try:
            alarm.start()
            return run(problem, solver, request)
        finally:
            alarm.cancel()
            alarm.join()
    except KeyboardInterrupt:
        return float(request["limit"])
    except (ArithmeticError, RuntimeError, ValueError) as error:
        print(f"  {request['solver']} failed: {error}")
        return None


def main() -> None:
    warnings.simplefilter("ignore")
    folder, package = Path(sys.argv[1]), importlib.import_module(f"by_{sys.argv[2]}")
    loaded = None
    for line in sys.stdin:
        request = json.loads(line)
        with redirect_stdout(sys.stderr):
            if request["problem"] != loaded:
                problem, loaded = Problem(folder, request), request["problem"]
                problem.read_penalties()
                solvers: dict[str, Solver] = package.solvers(problem)
            is_list = request["task"] == "list"
            answer = (
                list(solvers)
                if is_list
                else run_within_limit(problem, solvers[request["solver"]], request)
            )
        print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    main()
