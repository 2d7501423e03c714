"""What Dask collections may look like, on the default scheduler."""

import pickle

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn import model_selection
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

import firstorder
from common import run_script
from on_dask import CHUNKS, ROWS, in_blocks, sample

X, TARGETS, WEIGHTS, OFFSET = sample()
FRAME = pd.DataFrame(X, columns=list("abcdef")).assign(
    w=WEIGHTS, o=OFFSET, row=range(ROWS), **TARGETS
)
NAMES = list("abcdef")


def assert_same(model, other):
    """A gap of 1e-9 holds a coefficient to about its root."""
    assert_allclose(model.coef_, other.coef_, atol=1e-4)
    assert_allclose(model.intercept_, other.intercept_, atol=1e-4)
    assert np.shape(model.dual_gap_) == np.shape(other.dual_gap_)


def frames():
    return dd.from_pandas(FRAME, npartitions=5)


@pytest.mark.parametrize(
    "matrix",
    [
        lambda: in_blocks(X, form=sparse.csr_array),
        lambda: in_blocks(X, form=sparse.coo_matrix),
        lambda: in_blocks(X, form=lambda own: sparse.csc_array(own) if len(own) % 4 else own),
        lambda: in_blocks(X, form=np.asfortranarray),
        lambda: da.from_array(X, chunks=(250, 4)),
        lambda: da.from_array(X, chunks=(250, 4)).map_blocks(sparse.csr_matrix),
        lambda: da.from_array(X, chunks=-1),
        lambda: frames()[NAMES],
        lambda: frames()[NAMES].to_dask_array(),
    ],
)
@pytest.mark.parametrize(
    "companion",
    [
        lambda name: FRAME[name].tolist(),
        lambda name: FRAME[name],
        lambda name: in_blocks(FRAME[name].to_numpy()),
        lambda name: frames()[name] if name != "w" else frames()[[name]].repartition(npartitions=2),
    ],
)
def test_blocks_need_not_match(matrix, companion):
    model = firstorder.PoissonRegressor(alpha=0.01)
    y, weights, offset = map(companion, ["count", "w", "o"])
    whole = clone(model).fit(X, TARGETS["count"], WEIGHTS, offset=OFFSET)
    assert_same(model.fit(matrix(), y, weights, offset=offset), whole)
    means = model.predict(matrix(), offset=offset)
    assert isinstance(means, da.Array)
    assert_allclose(means.compute(), whole.predict(X, offset=OFFSET), rtol=1e-4)


@pytest.mark.parametrize("dtype", ["str", "category", object])
def test_parquet_files_with_text_labels(tmp_path, dtype):
    frames().to_parquet(tmp_path)
    table = dd.read_parquet(tmp_path)
    table = table[(table.row < 100) | (table.row > 300)]
    model = firstorder.LogisticRegression().fit(table[NAMES], table.three.astype(dtype))
    rows = table.compute()
    whole = firstorder.LogisticRegression().fit(rows[NAMES], rows.three)
    assert_same(model, whole)
    assert model.feature_names_in_.tolist() == NAMES
    assert_array_equal(model.predict(table[NAMES]).compute(), whole.predict(rows[NAMES]))
    assert model.predict_proba(table[NAMES]).shape[1] == 3
    with pytest.raises(ValueError, match="feature names"):
        model.predict(table[NAMES[::-1]])


@pytest.mark.parametrize(
    ("model", "target"),
    [
        (firstorder.Lasso(0.01, positive=True, standardize=True), "real"),
        (firstorder.ElasticNet(0.01, penalty_factors=[0, 0, 1, 1, 2, 2], upper_bounds=0.2), "real"),
        (firstorder.Ridge([1, 100]), ["real", "amount"]),
        (firstorder.Lasso(0.01, fit_intercept=False), ["amount"]),
        (firstorder.LogisticRegression(C=0.1, solver="liblinear", intercept_scaling=2), "two"),
        (firstorder.LogisticRegression(class_weight="balanced", warm_start=True), "three"),
        (firstorder.LogisticRegression(class_weight={"top": 0.0}), "three"),
        (firstorder.LogisticRegression(C=np.inf), "three"),
        (firstorder.TweedieRegressor(power=1.5, alpha=0), "count"),
        (firstorder.GammaRegressor(), "amount"),
    ],
)
def test_options_and_scores_are_those_in_memory(model, target):
    y, matrix = FRAME[target].to_numpy(), in_blocks(X.astype(np.float32))
    whole = clone(model).fit(X.astype(np.float32), y, WEIGHTS)
    for _ in range(2):
        assert_same(model.fit(matrix, in_blocks(y), WEIGHTS), whole)
    for weights in [None, WEIGHTS]:
        found = model.score(matrix, in_blocks(y), weights)
        assert found == pytest.approx(model.score(X.astype(np.float32), y, weights), rel=1e-10)
    assert pickle.loads(pickle.dumps(model)).n_rounds_ == model.n_rounds_ > 0
    assert not hasattr(model.fit(X, y), "n_rounds_")


SPLITTERS = [
    None,
    7,
    model_selection.KFold(3, shuffle=True, random_state=0),
    model_selection.TimeSeriesSplit(3),
    [(np.arange(400).repeat(2), np.arange(400, ROWS))],
]


@pytest.mark.parametrize("cv", SPLITTERS)
def test_least_squares_has_the_same_splits(cv):
    model = firstorder.ElasticNetCV(l1_ratio=[0.3, 1], alphas=8, cv=cv)
    whole = clone(model).fit(X, TARGETS["real"], WEIGHTS, offset=OFFSET)
    model.fit(in_blocks(X), TARGETS["real"], WEIGHTS, offset=OFFSET)
    assert_allclose(model.alphas_, whole.alphas_, rtol=1e-9)
    assert_allclose(model.mse_path_, whole.mse_path_, rtol=1e-5)
    assert_same(model, whole)


@pytest.mark.parametrize(
    ("cv", "scoring"),
    [
        (None, None),
        (7, "neg_log_loss"),
        (model_selection.KFold(3), "neg_log_loss"),
        (model_selection.StratifiedKFold(3, shuffle=True, random_state=0), "neg_log_loss"),
        (model_selection.StratifiedShuffleSplit(2, random_state=0), "neg_log_loss"),
    ],
)
@pytest.mark.parametrize("target", ["two", "three"])
def test_classes_have_the_same_splits(cv, scoring, target):
    options = {"class_weight": "balanced", "use_legacy_attributes": False, "scoring": scoring}
    model = firstorder.LogisticRegressionCV(Cs=[1, 0.05], l1_ratios=[0, 0.5], cv=cv, **options)
    # The classes' first rows are then not in sorted order.
    rows, y = X[::-1], TARGETS[target][::-1]
    whole = clone(model).fit(rows, y, WEIGHTS)
    model.fit(in_blocks(rows, form=sparse.csc_array), y, WEIGHTS)
    assert_allclose(model.scores_, whole.scores_, rtol=1e-4)
    assert_allclose(model.coefs_paths_, whole.coefs_paths_, atol=1e-4)
    assert_same(model, whole)
    assert model.score(in_blocks(rows), y) == pytest.approx(model.score(rows, y))


def test_a_path():
    path = firstorder.fit_path(in_blocks(X), TARGETS["three"], loss="multinomial", alphas=40)
    whole = firstorder.fit_path(X, TARGETS["three"], loss="multinomial", alphas=40)
    assert_allclose(path.alphas, whole.alphas)
    assert_allclose(path.coefs, whole.coefs, atol=1e-4)
    assert path.converged.all() and path.n_rounds < 40 and whole.n_rounds is None


def spoilt(values, place, value):
    values = np.array(values, dtype=object if isinstance(value, str | None) else float)
    values[place] = value
    return values


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"X": spoilt(X, (131, 4), np.nan)}, r"block 5, .* NaN or infinity in row 3, column 4"),
        ({"X": spoilt(X, (131, 4), "many")}, r"block 5, .* X\[3, 4\] is not a number"),
        ({"y": spoilt(TARGETS["count"], 123, np.inf)}, r"block 3, .* y contains infinity at \[2\]"),
        ({"y": spoilt(TARGETS["count"], 123, -1)}, r"block 3, .* target in row 2 "),
        ({"sample_weight": spoilt(WEIGHTS, 0, -1)}, r"block 1, .* negative at \[0\]"),
        ({"sample_weight": 0 * WEIGHTS}, "needs a sum"),
        ({"offset": spoilt(OFFSET, 599, np.nan)}, r"block 11, .* offset contains NaN at \[39\]"),
        ({"offset": X}, r"block \d+, .* offset has the shape"),
        ({"y": X}, r"block \d+, .* y has the shape"),
    ],
)
def test_a_bad_value_is_named(change, message):
    given = {"X": X, "y": TARGETS["count"]} | change
    with pytest.raises(ValueError, match=message):
        firstorder.PoissonRegressor().fit(**{name: in_blocks(own) for name, own in given.items()})


def test_a_bad_value_in_a_frame_and_in_a_prediction():
    table = dd.from_pandas(FRAME.assign(c=spoilt(X[:, 2], 250, np.nan)), npartitions=5)
    with pytest.raises(ValueError, match=r"block 2, .* row 10, column 2 \(from 0\), 'c'"):
        firstorder.Ridge().fit(table[NAMES], table.real)
    with pytest.raises(ValueError, match=r"block 2, .* row 10, column 2 "):
        firstorder.Ridge().fit(FRAME[NAMES], FRAME.real).predict(table[NAMES]).compute()
    with pytest.raises(ValueError, match=r"block 0, .* missing label at \[7\]"):
        firstorder.LogisticRegression().fit(frames()[NAMES], FRAME.three.mask(FRAME.index == 7))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (lambda: (in_blocks(X), TARGETS["two"][1:]), "y has 599 rows, but X has 600"),
        (lambda: (frames()[NAMES], frames().two[frames().row != 300]), r"block 2, .* shape"),
        (lambda: (in_blocks(X[:0], (0, 0)), []), "0 sample"),
        (lambda: (in_blocks(X[:, 0]), TARGETS["two"]), "needs two"),
        (lambda: (in_blocks(X), None), "requires y"),
        (lambda: (in_blocks(X), np.ones(ROWS)), "only one class"),
        (lambda: (in_blocks(X), TARGETS["real"]), "continuous"),
        (lambda: (da.ones((3000, 1), chunks=500), da.arange(3000)), "too many to be classes"),
    ],
)
def test_shapes_and_labels_are_checked(arguments, message):
    with pytest.raises(ValueError, match=message):
        firstorder.LogisticRegression().fit(*arguments())


def test_what_is_no_sum_over_rows_is_refused():
    with pytest.raises(ValueError, match="on Dask, scoring must be"):
        firstorder.LogisticRegressionCV(scoring="roc_auc").fit(in_blocks(X), TARGETS["two"])


def test_a_fit_that_is_cut_short_warns():
    with pytest.warns(ConvergenceWarning, match="iteration limit"):
        firstorder.LogisticRegression(max_iter=1).fit(in_blocks(X), TARGETS["two"])


def test_a_fit_that_stalls_says_what_to_try():
    near_copy = X[:, 0] + 1e-10 * (TARGETS["real"] - 100)
    with pytest.warns(ConvergenceWarning, match="stalled; try standardize=True, or a stronger"):
        firstorder.Ridge(0).fit(in_blocks(np.c_[X, near_copy]), TARGETS["real"])


def test_rows_that_change_between_rounds_give_no_fit():
    noisy = in_blocks(X).map_blocks(lambda own: own + np.random.default_rng().random(own.shape))
    with pytest.raises(RuntimeError, match=r"block \d+ had other rows"):
        firstorder.Lasso().fit(noisy, TARGETS["real"])


def test_a_step_that_blocks_share_runs_once_a_round():
    """The blocks are cut from two chunks, which lead to them in several ways."""
    passes = []
    table = da.from_array(np.c_[X, TARGETS["real"]], (ROWS // 2, 7))
    table = table.map_blocks(lambda own: (passes.append(1), own)[1], meta=X[:0])
    matrix, y = table[:, :6].rechunk((ROWS // 4, 3)), table[:, 6].rechunk(250)
    model = firstorder.Ridge().fit(matrix, y)
    assert_same(model, firstorder.Ridge().fit(X, TARGETS["real"]))
    assert len(passes) == 2 * model.n_rounds_


def test_rows_that_change_their_order_give_no_fit():
    stirred = in_blocks(X).map_blocks(lambda own: np.random.default_rng().permutation(own))
    with pytest.raises(RuntimeError, match=r"block \d+ had other rows"):
        firstorder.Lasso().fit(stirred, TARGETS["real"])


@pytest.mark.parametrize(
    "shuffled",
    [
        lambda table: table.shuffle("count"),
        lambda table: table.set_index("count"),
        lambda table: table.sort_values("count"),
        lambda table: table.merge(table[["row", "two"]], on="row", broadcast=False),
        lambda table: table.groupby("row")[[*NAMES, "real"]].mean(split_out=3),
    ],
)
@pytest.mark.parametrize("scheduler", ["synchronous", "threads"])
def test_a_shuffle_never_mismatches_the_rows(tmp_path, shuffled, scheduler):
    frames().to_parquet(tmp_path)
    table, whole = (
        shuffled(dd.read_parquet(tmp_path)),
        firstorder.Ridge().fit(FRAME[NAMES], FRAME.real),
    )
    with dask.config.set(scheduler=scheduler):
        assert whole.score(table[NAMES], table.real) == pytest.approx(
            whole.score(FRAME[NAMES], FRAME.real)
        )
        try:
            assert_same(firstorder.Ridge().fit(table[NAMES], table.real), whole)
        except RuntimeError as error:
            assert "persist them first" in str(error)
        with pytest.raises(ValueError, match="shuffled apart"):
            firstorder.Ridge().fit(table[NAMES].values, table.real.values)
        table = table.persist()
        assert_same(firstorder.Ridge().fit(table[NAMES].values, table.real.values), whole)


def test_a_slice_of_a_frame_is_predicted():
    model = firstorder.Ridge().fit(FRAME[NAMES], FRAME.real)
    found = model.predict(frames().loc[50:400][NAMES]).compute()
    assert_allclose(found, model.predict(FRAME.loc[50:400][NAMES]))


def test_partitions_have_the_same_columns():
    def turned(part):
        return part[NAMES[::-1] if part.index[0] > 300 else NAMES]

    table = frames().map_partitions(turned, meta=FRAME[NAMES], enforce_metadata=False)
    with pytest.raises(ValueError, match="block 3 of X has other columns than block 0"):
        firstorder.Ridge().fit(table, FRAME.real)


def test_n_rounds_counts_the_passes_and_any_scheduler_has_the_same_bits():
    passes = []
    matrix = in_blocks(X).map_blocks(lambda own: (passes.append(1), own)[1], meta=X[:0])
    with dask.config.set(scheduler="synchronous"):
        model = firstorder.LassoCV(alphas=5).fit(matrix, TARGETS["real"])
    assert len(passes) == len(CHUNKS) + (model.n_rounds_ - 1) * np.count_nonzero(CHUNKS)
    assert_array_equal(model.coef_, clone(model).fit(in_blocks(X), TARGETS["real"]).coef_)


def test_arrays_in_memory_need_no_dask():
    run_script("""
        import sys
        sys.modules["dask"] = None
        import firstorder
        model = firstorder.LassoCV(cv=2).fit([[1], [2], [4], [5]], [1, 2, 4, 6])
        assert model.score([[1], [5]], [1, 6]) > 0.9
    """)
