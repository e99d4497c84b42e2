import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.formula.columns import columns
from tests.helpers import refused


@pytest.mark.parametrize(
    ("term", "column"),
    [
        ("pmax(x, z - 3, y)", lambda d: np.max([d.x, d.z - 3, d.y], axis=0)),
        ("pmin(x, z - 3, y)", lambda d: np.min([d.x, d.z - 3, d.y], axis=0)),
        ("I(2 * k %% 3)", lambda d: 2 * (d.k % 3)),
        ("I(2 * k % 3)", lambda d: 2 * d.k % 3),
        ("I(g %in% 'a')", lambda d: d.g == "a"),
        ("I(k %in% -1:2)", lambda d: d.k <= 2),
        ("I(-k %in% -1:-2)", lambda d: d.k.isin([1, 2])),
        ("I(k %in% (3 - 2):max(k))", lambda d: d.k > 0),
        ("I(k %in% 1)", lambda d: d.k == 1),
        ("cut(k, c(-1, 0, 2, Inf), labels=FALSE)", lambda d: 1 + (d.k > 0) + (d.k > 2)),
        ("{x * z}", lambda d: d.x * d.z),
        ("I(x**2 + np.log(z))", lambda d: d.x**2 + np.log(d.z)),
        ("I(-1 < x <= 1)", lambda d: (d.x > -1) & (d.x <= 1)),
        ("I(x if z > 2 else 0)", lambda d: d.x * (d.z > 2)),
        ("I(x > 0 & log(x) > -1)", lambda d: d.x > np.exp(-1)),
        ("g.isin(['a', 'b'])", lambda d: d.g != "c"),
        ("I(x - x.mean())", lambda d: d.x - d.x.mean()),
        ("x.clip(upper=x.quantile(0.9))", lambda d: d.x.clip(upper=d.x.quantile(0.9))),
        (
            "g.map({'a': 1, 'b': 2, 'c': 4}).astype(float)",
            lambda d: 2.0 ** d.g.rank(method="dense") / 2,
        ),
        ("Q('x')", lambda d: d.x),
        ("I(" + " + ".join(["x"] * 200) + ")", lambda d: 200 * d.x),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_the_value_of_a_term(df, term, column):
    assert_allclose(columns(term, df).iloc[:, 1], np.asarray(column(df), dtype=float))


@pytest.mark.parametrize(
    ("term", "words"),
    [
        ("sqrt(z, x)", ["sqrt()", "too many"]),
        ("np.maximum(x, z, y)", ["too many"]),
        ("np.fmax(x, z, y)", ["overwrite"]),
        ("max(x, z)", ["pmax()"]),
        ("I(x - mean(x, trim=0.1))", ["'trim'"]),
        ("factor(g, ordered=TRUE)", ["'ordered'", "'levels', 'labels'"]),
        ("factor(g, labels=c('p', 'q'))", ["3 levels"]),
        ("factor(g, levels=c('a', 'b'))", ["'c' is not among"]),
        ("x.clip(0, inplace=True)", ["'inplace'"]),
        ("np.exp(x, out=z)", ["'out' overwrites"]),
        ("np.exp(x, where=z > 2)", ["without a value", "ifelse()"]),
        ("np.exp(x, dtype='U100000')", ["the type must be"]),
        ("quantile([x, z], (1:200) / 200, axis=0)", ["limit"]),
        ("poly(g, 2)", ["labels or text"]),
        ("ns(z, 2.5)", ["whole number"]),
        ("bs(z, knots=9)", ["within"]),
        ("poly(x, z, degree=2)", ["poly()"]),
        ("poly(d, 2)", ["distinct values"]),
        ("cut(z, c(2, 3))", ["no interval", "Inf"]),
        ("I(log(x) > 0)", ["undefined"]),
        ("ifelse(sqrt(x) > 1, 1, 0)", ["undefined"]),
        ("I(g == 'A')", ["'A' is not among"]),
        ("I(k %in% '1')", ["numbers with text"]),
        ("I(x:z)", ["no interaction"]),
    ],
)
def test_what_a_function_cannot_honour_is_refused(df, term, words):
    with refused(*words):
        columns(term, df)
