"""scikit-learn's own checks of an estimator."""

import pytest
from sklearn.utils.estimator_checks import check_dataframe_column_names_consistency as check_names
from sklearn.utils.estimator_checks import parametrize_with_checks

from common import ESTIMATORS


@parametrize_with_checks([kind() for kind in ESTIMATORS])
def test_check(estimator, check):
    check(estimator)


@pytest.mark.parametrize("kind", ESTIMATORS)
def test_column_names(kind):
    check_names(kind.__name__, kind())
