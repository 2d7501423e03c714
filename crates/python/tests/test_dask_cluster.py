"""Fits on a real cluster of processes."""

import os
import signal
import sys
import threading
import time
from concurrent.futures import CancelledError

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import psutil
import pytest
from distributed import SchedulerPlugin, wait
from numpy.testing import assert_array_equal
from scipy import sparse
from sklearn.base import clone

import firstorder
from firstorder._dask.scheduler import Scheduler
from firstorder._dask.store import Store
from on_dask import ROWS, cluster, in_blocks, objective, sample

X, TARGETS, WEIGHTS, OFFSET = sample()
on_unix = pytest.mark.skipif(sys.platform == "win32", reason="needs signals")


@pytest.fixture(scope="module")
def client():
    with cluster(2) as own:
        yield own


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def our_tasks(client):
    keys = client.run_on_scheduler(lambda dask_scheduler: list(map(str, dask_scheduler.tasks)))
    return [key for key in keys if "firstorder" in key]


def test_the_cluster_listens_on_this_machine_alone(client):
    processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
    sockets = [own for process in processes for own in process.net_connections()]
    assert {own.laddr.ip for own in sockets if own.status == "LISTEN"} == {"127.0.0.1"}


@pytest.mark.parametrize(
    ("model", "target"),
    [
        (firstorder.Lasso(0.01), "real"),
        (firstorder.Ridge(), "real"),
        (firstorder.HuberElasticNet(0.01, threshold=0.3), "real"),
        (firstorder.LogisticRegression(l1_ratio=1), "two"),
        (firstorder.LogisticRegression(l1_ratio=0.5), "three"),
        (firstorder.PoissonRegressor(alpha=0.01, l1_ratio=1), "count"),
        (firstorder.GammaRegressor(alpha=0.01), "amount"),
        (firstorder.TweedieRegressor(power=1.5, alpha=0.01, l1_ratio=0.5), "count"),
    ],
)
def test_every_loss_reaches_the_optimum_in_memory_with_a_valid_gap(client, model, target):
    y, offset = TARGETS[target], X[:, 3:] / 4 if target == "three" else OFFSET
    least = objective(clone(model).fit(X, y, WEIGHTS, offset=offset), X, y, WEIGHTS, offset)
    matrix = in_blocks(X, form=sparse.csr_array if target in ("three", "count") else np.array)
    model.fit(matrix, in_blocks(y), in_blocks(WEIGHTS), offset=offset)
    found = objective(model, X, y, WEIGHTS, offset)
    assert abs(found / least - 1) < 1e-9 and found - least <= model.dual_gap_ <= 1e-9 * found
    assert model.n_rounds_ <= 15
    assert model.predict(matrix, offset=offset).compute().shape == (ROWS,)


def a_fit():
    model = firstorder.LogisticRegressionCV(
        Cs=[0.1, 1], cv=2, l1_ratios=[0.5], scoring="neg_log_loss"
    )
    model.fit(in_blocks(X), TARGETS["two"], WEIGHTS)
    return np.hstack([model.coef_[0], model.intercept_, model.dual_gap_, model.scores_[1].ravel()])


class Killer(SchedulerPlugin):
    """Kills the worker that has done the last of so many sums."""

    name = "killer"

    def __init__(self, count, processes):
        self.count, self.processes = count, processes

    def transition(self, key, start, finish, *args, worker=None, **kwargs):
        if finish == "memory" and "firstorder-sums" in str(key):
            self.count -= 1
            if self.count == 0:
                os.kill(self.processes[worker], signal.SIGKILL)


@on_unix
def test_the_same_bits_on_any_workers_and_when_one_is_killed(client):
    expected = a_fit()
    with cluster(1) as other:
        assert_array_equal(a_fit(), expected)
        other.cluster.scale(3)
        other.wait_for_workers(3)
        assert_array_equal(a_fit(), expected)
        processes = other.run(os.getpid)
        other.register_plugin(Killer(35, processes))
        assert_array_equal(a_fit(), expected)
        assert sum(map(psutil.pid_exists, processes.values())) == 2


@on_unix
def test_a_block_that_is_lost_for_good_gives_no_fit():
    with cluster(2) as own:
        processes = own.run(os.getpid)
        halves = [own.scatter(X[at::2], workers=[name]) for at, name in enumerate(processes)]
        matrix = da.concatenate([da.from_delayed(half, (ROWS // 2, 6), float) for half in halves])
        own.register_plugin(Killer(5, processes))
        model = firstorder.LogisticRegression()
        with pytest.raises(CancelledError):
            model.fit(matrix, TARGETS["two"])
        assert not hasattr(model, "coef_")


def test_rows_are_sent_once_and_never_come_back(client, monkeypatch):
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(40_000, 10))
    y, sent, got = rows[:, 0] + rng.normal(size=len(rows)) > 0, [], []
    scheduler = client.cluster.scheduler
    update, gather = scheduler.stream_handlers["update-graph"], scheduler.handlers["gather"]

    async def counted_update(**message):
        sent.append(len(pickled(message)))
        await update(**message)

    async def counted_gather(keys, **options):
        got.extend(scheduler.tasks[key].nbytes for key in keys)
        return await gather(keys, **options)

    monkeypatch.setitem(scheduler.stream_handlers, "update-graph", counted_update)
    monkeypatch.setitem(scheduler.handlers, "gather", counted_gather)
    # With room for the blocks, and without.
    for share in [0.3, 0]:
        monkeypatch.setattr("firstorder._dask.store._KEPT_SHARE", share)
        model = firstorder.LogisticRegression().fit(da.from_array(rows, chunks=(10_000, 10)), y)
        assert rows.nbytes < sum(sent) < 1.1 * rows.nbytes and sum(got) < rows.nbytes / 100
        assert model.n_rounds_ > 5
        sent.clear(), got.clear()
    until(lambda: not our_tasks(client))


def test_a_partition_is_read_by_the_task_that_sums_it(client, monkeypatch, tmp_path):
    """So no rows pass between the workers."""
    pd.DataFrame(X).add_prefix("x").assign(y=TARGETS["real"]).pipe(
        dd.from_pandas, npartitions=4
    ).to_parquet(tmp_path)
    monkeypatch.setattr("firstorder._dask.store._KEPT_SHARE", 0)
    table, log = dd.read_parquet(tmp_path), client.cluster.scheduler.transition_log
    log.clear()
    rows = table.drop(columns="y"), 2 * table.y
    assert firstorder.Ridge().fit(*rows).score(*rows) > 0.5
    ran = {str(own.key) for own in log if own.finish == "processing"}
    assert ran and all("firstorder" in key for key in ran)


def pickled(message):
    expression = message["expr_ser"]
    return b"".join(map(bytes, expression.frames))


def test_a_bad_value_comes_back_as_an_error_and_leaves_no_task(client):
    y = np.where(np.arange(ROWS) == 131, np.nan, TARGETS["real"])
    with pytest.raises(ValueError, match=r"block 5, .* NaN at \[3\]"):
        firstorder.Lasso().fit(in_blocks(X), in_blocks(y))
    with pytest.raises(ValueError, match=r"block 5, .* row 3, column 0"):
        firstorder.Lasso().fit(in_blocks(X * y[:, None]), TARGETS["real"])
    with pytest.raises(ValueError, match="no splits") as kept:
        firstorder.LassoCV(cv=[]).fit(in_blocks(X), TARGETS["real"])
    until(lambda: kept and not our_tasks(client))


def test_fits_in_tasks_that_take_every_thread(client):
    def fit(alpha, rows=X, y=TARGETS["real"]):
        return firstorder.Lasso(alpha).fit(da.from_array(rows, (100, 6)), y).dual_gap_

    assert all(future.result(60) < 1e-9 for future in client.map(fit, [0.1, 0.2, 0.3]))


@on_unix
@pytest.mark.parametrize("round_name", ["census", "sums"])
def test_ctrl_c_cancels_the_tasks(client, monkeypatch, tmp_path, round_name):
    """Its 200 blocks would take a second each."""
    stall = tmp_path / "stall"
    if round_name == "census":
        stall.touch()

    def slowly(block):
        time.sleep(stall.exists())
        return block

    def interrupt():
        until(lambda: any(round_name in key for key in our_tasks(client)))
        stall.touch()
        os.kill(os.getpid(), signal.SIGINT)

    monkeypatch.setattr("firstorder._dask.store._KEPT_SHARE", 0)
    matrix = da.from_array(X, chunks=(3, 6)).map_blocks(slowly, meta=X[:0])
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt) as kept:
        firstorder.LogisticRegression().fit(matrix, TARGETS["two"])
    signal.signal(signal.SIGINT, previous)
    # As a notebook would, this holds the traceback.
    until(lambda: kept and not our_tasks(client))


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_a_random_step_never_mismatches_the_rows(client, form):
    rows = np.c_[X, TARGETS["real"]]
    whole = firstorder.Ridge().fit(X, TARGETS["real"])
    array = da.from_array(rows, (150, 7)).map_blocks(np.random.permutation, dtype=float)
    table = dd.from_pandas(pd.DataFrame(rows), npartitions=4)
    table = table.map_partitions(lambda part: part.sample(frac=1))
    for matrix, y in [(array[:, :6].map_blocks(form), array[:, 6]), (table[[*range(6)]], table[6])]:
        assert np.allclose(firstorder.Ridge().fit(matrix, y).coef_, whole.coef_)
        assert whole.score(matrix, y) == pytest.approx(whole.score(X, TARGETS["real"]))
    # Dask gives each of these a copy of the step.
    with pytest.raises(RuntimeError, match="persist them first"):
        firstorder.Ridge().fit(table[[*range(6)]].values.map_blocks(form), table[6].values)
    until(lambda: not our_tasks(client))


def test_a_shuffled_frame_is_fitted(client):
    table = dd.from_pandas(pd.DataFrame(X).add_prefix("x").assign(y=TARGETS["real"]), npartitions=4)
    whole = firstorder.Ridge().fit(X, TARGETS["real"])
    for own in [table.shuffle("x0"), table.sort_values("x1"), table.drop_duplicates(split_out=3)]:
        assert np.allclose(firstorder.Ridge().fit(own.drop(columns="y"), own.y).coef_, whole.coef_)


def test_persisted_arrays_serve_fits_and_predictions(client):
    matrix, y = client.persist([da.from_array(X, (100, 6)), da.from_array(TARGETS["two"], 250)])
    for own in [matrix, 2 * matrix]:
        model = firstorder.LogisticRegression().fit(own, y)
        assert (model.predict(own) == y).mean().compute() == model.score(own, y) > 0.7


def test_persisted_frames_stay_as_they_are(client):
    table = dd.from_pandas(pd.DataFrame(X).add_prefix("x").assign(y=TARGETS["real"]), npartitions=3)
    wait(table := table.persist())
    model = firstorder.LassoCV(alphas=20).fit(table.drop(columns="y"), table.y)
    assert model.score(table.drop(columns="y"), table.y) > 0.5 and model.n_rounds_ < 20
    assert len(table.compute()) == ROWS


def test_files_beyond_the_workers_room_are_not_kept_and_take_no_more_rounds(
    client, monkeypatch, tmp_path
):
    """The benchmark has real limits of memory, which take gigabytes of files."""
    rng, rounds, kept = np.random.default_rng(0), [], []
    for index in range(20):
        rows = rng.normal(size=(2000, 5))
        table = pd.DataFrame(rows).add_prefix("x").assign(y=rows[:, 0] > rng.logistic(size=2000))
        table.to_parquet(tmp_path / f"{index:02}.parquet")

    def watched(store, *arguments):
        held = (key for keys in client.has_what().values() for key in keys)
        kept.append(sum("firstorder-block" in str(key) for key in held))
        return add_up(store, *arguments)

    add_up = Store.add_up
    monkeypatch.setattr(Store, "add_up", watched)
    monkeypatch.setattr(Scheduler, "memory", lambda _: 10**6)
    for count in [2, 20]:
        table = dd.read_parquet(sorted(tmp_path.iterdir())[:count])
        model = firstorder.LogisticRegression().fit(table.drop(columns="y"), table.y)
        assert model.dual_gap_ < 1e-9 and kept[-1] == (2 if count == 2 else 0)
        rounds.append(model.n_rounds_)
    assert abs(rounds[0] - rounds[1]) <= 1
