"""Minimising the user's own function."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from . import _arrays, _callables, _constraints, _native, _settings, penalties
from ._arrays import Array


@dataclass(frozen=True, kw_only=True)
class Guarantee:
    """The worst-case rate that a run has earned, if `is_proven`.

    With ``D = |x0 - x*|^2 / 2``, the objective is within ``D / weight`` of the optimum, and the
    minimiser ``v`` of the method's estimate function has ``|v - x*|^2 <= 2 * D / curvature``. For
    ITEM, TMM, OGMM and Prox-ITEM with strong convexity, only the second holds. After `restarts`,
    ``x0`` is the point at `since_iteration`. `lipschitz` is the constant of the rate.
    """

    __module__ = "firstorder"

    is_proven: bool
    weight: float
    curvature: float
    lipschitz: float | None
    restarts: int
    since_iteration: int


@dataclass
class Task:
    """The compiled part reads these attributes."""

    function: Callable[[Array], float | tuple[float, Array]]
    has_gradient: bool
    start: Array
    penalty: tuple[Any, ...] | None
    bounds: tuple[Array, Array] | None
    constraints: _constraints.Rows | None
    callback: Callable[[Array, float], bool] | None


def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    method: str | None = None,
    jac: Callable[..., ArrayLike] | bool | str | None = None,
    hess: object = None,
    hessp: object = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Callable[..., object] | None = None,
    options: Mapping[str, Any] | None = None,
    *,
    penalty: penalties.Penalty | None = None,
    **more_options: Any,
) -> OptimizeResult:
    """Minimise a smooth function plus a penalty, with the arguments of `scipy.optimize.minimize`.

    It also serves as that function's `method`; `penalty` and our `method` are then options.

    Parameters
    ----------
    fun : ``fun(x, *args)`` gives the value, and infinity or NaN outside its domain.
    method : "auto", the default, "acgm" and "eacgm" need no constants. "ogm", "item", "tmm",
        "ogmm" and "prox-item" need the option `lipschitz`, and of them only the last takes a
        penalty or bounds.
    jac : ``jac(x, *args)`` gives the gradient; or True, if `fun` gives a pair of value and
        gradient. Otherwise central differences are taken, which prove no gap or distance.
    hess, hessp : not used.
    bounds : a `scipy.optimize.Bounds`, or a pair for each variable, with None for no bound.
        The default method does not call `fun` outside them, unless there is also a penalty other
        than l1, l2 or bounds. They then become the last rows of `constraints`.
    constraints : one `scipy.optimize.LinearConstraint`, or several.
    tol : the relative tolerance of the stationarity test; 1e-9 by default.
    callback : ``callback(x)`` or ``callback(intermediate_result)``, after each iteration. It ends
        the run by raising StopIteration.
    penalty : one of `firstorder.penalties`, or any object with their `value` and `prox`.
    options : these may also be given as keywords.

        - `maxiter`, `maxfun`, `time_limit` (in seconds): budgets, checked between iterations.
        - `gap`, `relative_gap`, `distance`: succeed only with a proof of this, whatever `tol`.
        - `lipschitz`, `strong_convexity`: constants of `fun`. The second buys a gap.
        - `convex`: False says that `fun` may not be convex, so that nothing is claimed.
        - `noise`: the relative error of `fun`, by default that of the type that it returns.
        - `restart`, `bundle_size`, `dampening`, `min_lipschitz`: for the paper's methods.

    Returns
    -------
    An OptimizeResult. `fun` includes the penalty, and `jac` does not. `status` is 0 for converged,
    1 for a budget, 2 for stalled, 3 for unbounded, 4 for infeasible and 99 for the callback.
    `gap` and `distance` bound ``fun - optimum`` and ``|x - x*|``, or are None, and `guarantee` is a
    `Guarantee`. These three hold if the function is convex, which a run can see only in part. With
    constraints they are None, and there are `maxcv`, the most that one is missed by, and
    `multipliers`, one for each row.
    """
    given = {**(options or {}), **more_options}
    method, penalty = given.pop("method", method), given.pop("penalty", penalty)
    start = _arrays.vector("x0", np.atleast_1d(_arrays.reals("x0", x0)))
    if len(start) == 0:
        raise ValueError("x0 is empty")
    function = _callables.Function(fun, jac, args if isinstance(args, tuple) else (args,))
    evaluations = 1 if function.has_gradient else 2 * len(start) + 1
    settings = _settings.read(method, {"tol": tol, **given}, evaluations)
    if not function.has_gradient:
        settings = settings.for_differences()
    function.seeks_noise = given.get("noise") is None
    rows = _constraints.read_constraints(constraints, len(start))
    task = Task(
        function.call,
        function.has_gradient,
        start,
        None if penalty is None else penalties._describe(penalty, len(start)),
        _constraints.read_bounds(bounds, len(start)),
        _constraints.stack(rows),
        None if callback is None else _callables.callback(callback),
    )
    if settings.method in _settings.SMOOTH_METHODS and (task.penalty or task.bounds):
        raise ValueError(f"{method} takes no penalty or bounds: take auto, eacgm or prox-item")
    must_stay = np.any(getattr(bounds, "keep_feasible", False))
    if task.bounds and must_stay and not settings.stays_in_bounds:
        raise ValueError(f"bounds has keep_feasible, but {method} calls fun outside them")
    try:
        fields = _solve(task, settings, rows, must_stay)
    except _callables.Coarse as found:
        settings.noise = found.noise
    else:
        return _result(fields, task)
    fields = _solve(task, settings, rows, must_stay)
    fields["nfev"] += 1
    return _result(fields, task)


def _result(fields: dict[str, Any], task: Task) -> OptimizeResult:
    if not task.has_gradient:
        fields["gap"] = fields["distance"] = None
    if task.bounds and not task.has_gradient:
        # No difference fits between equal bounds.
        fields["jac"][np.equal(*task.bounds)] = np.nan
    guarantee = fields.pop("guarantee", None)
    return OptimizeResult(
        {"gap": None, "distance": None, **fields},
        njev=fields["nfev"] * task.has_gradient,
        guarantee=guarantee and Guarantee(**guarantee),
    )


def _solve(
    task: Task, settings: _settings.Settings, rows: list[_constraints.Rows], must_stay: object
) -> dict[str, Any]:
    if rows and settings.method != "auto":
        raise ValueError(f"{settings.method} takes no constraints: leave the method out")
    fields = _native.minimize(task, settings)
    if fields is not None:
        return fields
    assert task.bounds is not None
    if settings.method != "auto":
        raise ValueError(f"{settings.method} cannot join these bounds to this penalty")
    if must_stay:
        raise ValueError(
            "bounds has keep_feasible, but beside this penalty they hold only in the end"
        )
    rows = [*rows, _constraints.rows_of_bounds(*task.bounds)]
    task = replace(task, bounds=None, constraints=_constraints.stack(rows))
    return _solve(task, settings, rows, must_stay)
