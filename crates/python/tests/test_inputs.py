"""Every form of a matrix gives the same fit, or an error that names the place."""

import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import firstorder
from common import ESTIMATORS, table, targets_for

X, Y = table()
X = np.where(abs(X) > 0.5, np.round(4 * X), 0)
NAMES = list("abcde")


def with_long_indices(matrix):
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int64), matrix.indptr.astype(np.int64)
    return matrix


def with_repeats(dense):
    """Each entry in two halves, out of order."""
    rows = sparse.csr_matrix(dense)
    lines = [
        np.tile(np.arange(*ends)[::-1], 2)
        for ends in zip(rows.indptr, rows.indptr[1:], strict=False)
    ]
    order = np.concatenate(lines)
    return sparse.csr_matrix((rows.data[order] / 2, rows.indices[order], 2 * rows.indptr), X.shape)


def unaligned(dense):
    return np.frombuffer(b"\0" + dense.tobytes(), offset=1).reshape(dense.shape)


BORROWED = [
    lambda X: X,
    np.asfortranarray,
    lambda X: X.astype(np.float32),
    lambda X: np.asfortranarray(X, np.float32),
    sparse.csr_matrix,
    sparse.csc_array,
    lambda X: sparse.csc_matrix(X, dtype=np.float32),
    lambda X: with_long_indices(sparse.csr_array(X)),
    lambda X: with_long_indices(sparse.csc_array(X, dtype=np.float32)),
]
CONVERTED = [
    np.ndarray.tolist,
    lambda X: X.astype(np.int8),
    lambda X: X.astype(">f8"),
    lambda X: X.astype(np.float16),
    lambda X: X.astype(object),
    lambda X: np.repeat(X, 2, axis=1)[:, ::2],
    lambda X: X[::-1].copy()[::-1],
    np.ma.masked_array,
    unaligned,
    with_repeats,
    sparse.coo_array,
    sparse.lil_matrix,
    sparse.bsr_array,
    lambda X: pd.DataFrame(X).astype(pd.SparseDtype(float, 0)),
    lambda X: sparse.csr_matrix(X, dtype=int),
    lambda X: pd.DataFrame(X, columns=NAMES).astype({"a": "Int64", "b": "float32"}),
    lambda X: pl.DataFrame(X, schema=NAMES, orient="row").cast({"a": pl.Int32}),
]


@pytest.mark.parametrize("form", BORROWED + CONVERTED)
def test_each_form_gives_the_same_fit(form):
    expected, model = firstorder.Lasso(0.05).fit(X, Y), firstorder.Lasso(0.05).fit(form(X), Y)
    assert_allclose(model.coef_, expected.coef_, atol=1e-9)
    assert_allclose(model.predict(form(X)), expected.predict(X), atol=1e-8)
    assert_allclose(firstorder.fit_path(form(X), Y, alphas=[0.05]).coefs[0], model.coef_, atol=1e-9)


@pytest.mark.parametrize("form", BORROWED)
def test_a_matrix_is_borrowed(form):
    dense, y = table(2000, 100)
    matrix, model = form(dense), firstorder.Ridge()
    tracemalloc.start()
    model.fit(matrix, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < dense.nbytes / 20


def test_the_callers_matrix_is_left_as_it_is():
    matrix = with_repeats(X)
    firstorder.Lasso().fit(matrix, Y)
    assert_array_equal(matrix.indices, with_repeats(X).indices)


@pytest.mark.parametrize("form", CONVERTED[-2:])
def test_column_names_are_kept(form):
    model = firstorder.Ridge().fit(form(X), pl.Series(Y))
    assert list(model.feature_names_in_) == NAMES
    assert list(firstorder.fit_path(form(X), pd.Series(Y)).feature_names) == NAMES
    with pytest.raises(ValueError, match="same order"):
        model.predict(form(X)[NAMES[::-1]])


def holed(value):
    matrix = X.astype(type(value) if isinstance(value, float) else object)
    matrix[7, 3] = value
    return matrix


@pytest.mark.parametrize("kind", ESTIMATORS)
@pytest.mark.parametrize(
    "matrix",
    [
        holed(np.nan),
        holed(None),
        pd.DataFrame(holed(pd.NA)),
        sparse.csr_matrix(holed(np.inf)),
        np.ma.masked_invalid(holed(np.nan)),
        pd.DataFrame(holed(np.nan)).astype("Int64"),
    ],
)
def test_a_missing_value_is_named(kind, matrix):
    y = targets_for(kind, Y)
    for use in [lambda: kind().fit(matrix, y), lambda: kind().fit(X, y).predict(matrix)]:
        with pytest.raises(ValueError, match="row 7, column 3"):
            use()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"X": holed("many")}, r"X\[7, 3\] is not a number"),
        ({"X": X[:, 0]}, r"shape \(60,\)"),
        ({"X": X[:0]}, "0 sample"),
        ({"X": [[1, 2], [3]]}, "not rectangular"),
        ({"X": X.astype(int).astype("datetime64[D]")}, "not numbers"),
        ({"y": Y[1:]}, r"y has the shape \(59,\)"),
        ({"y": np.where(np.arange(60) == 9, np.nan, Y)}, r"y contains NaN at \[9\]"),
        ({"y": -Y, "loss": "poisson"}, "row 0"),
        ({"y": ["a", None, "b"] * 20, "loss": "logistic"}, r"missing label at \[1\]"),
        ({"y": np.arange(60) % 3, "loss": "logistic"}, "multinomial"),
        ({"sample_weight": np.r_[1, -1, np.ones(58)]}, r"negative at \[1\]"),
        ({"offset": [1, 2]}, "offset has the shape"),
        ({"penalty_factors": [1, 1, -1, 1, 1]}, "column 2"),
        ({"lower_bounds": [0, 2, 0, 0, 0], "upper_bounds": 1}, "column 1"),
        ({"loss": "huber"}, "threshold"),
        ({"alphas": 10**9}, "length"),
    ],
)
def test_other_faults_are_named(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        firstorder.fit_path(**{"X": X, "y": Y, **arguments})


@pytest.mark.parametrize("kind", [firstorder.Lasso, firstorder.LogisticRegressionCV])
@pytest.mark.parametrize("form", [sparse.csr_matrix, sparse.csc_matrix, sparse.bsr_matrix])
@pytest.mark.parametrize("part", ["indices", "indptr"])
@pytest.mark.parametrize("value", [-1, 2**31 - 1, None])
def test_a_damaged_sparse_matrix_is_refused(kind, form, part, value):
    matrix, y = form(X), targets_for(kind, Y)
    model = kind().fit(matrix, y)
    if value is None:
        setattr(matrix, part, getattr(matrix, part)[:-1])
    else:
        getattr(matrix, part)[2] = value
    for use in [model.predict, lambda X: model.fit(X, y), firstorder.simplex_qp]:
        with pytest.raises(ValueError, match="damaged"):
            use(matrix)
