import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.formula.columns import columns


@pytest.mark.parametrize(
    ("term", "column"),
    [
        ("log(z, 2)", lambda d: np.log2(d.z)),
        ("np.round(x, 1)", lambda d: d.x.round(1)),
        ("np.clip(x, -1, 0.5)", lambda d: d.x.clip(-1, 0.5)),
        ("np.power(k + 1, -1)", lambda d: 1 / (d.k + 1)),
        ("np.where(x > 0, z, -1)", lambda d: d.z.where(d.x > 0, -1)),
        ("np.isin(k, [0, 2], invert=True)", lambda d: ~d.k.isin([0, 2])),
        ("k.between(1, 3, inclusive='left')", lambda d: d.k.isin([1, 2])),
        ("I(x / np.std(x))", lambda d: d.x / d.x.std(ddof=0)),
        ("I(x / x.std())", lambda d: d.x / d.x.std(ddof=1)),
        ("I(x - np.quantile(x, 0.3))", lambda d: d.x - d.x.quantile(0.3)),
        ("np.mean([x, z], axis=0)", lambda d: (d.x + d.z) / 2),
    ],
)
def test_a_function_takes_its_arguments_as_in_its_library(df, term, column):
    assert_allclose(columns(term, df).iloc[:, 1], np.asarray(column(df), dtype=float))
