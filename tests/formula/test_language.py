import numpy as np
import pandas as pd
import pytest
from formulaic import model_matrix
from numpy.testing import assert_allclose

import dina
from dina.formula.syntax import parse, split, tokenize
from dina.formula.tree import label
from tests.formula.columns import columns
from tests.helpers import QUICK, assert_same, fit, refused, text


@pytest.mark.parametrize(
    ("right", "modifiers", "nuisance"),
    [
        ("", None, None),
        ("| a + b", "a + b", None),
        ("| a + b : a + b + c", "a + b", "a + b + c"),
        ("| a + b + a:b : c", "a + b + a:b", "c"),
        ("| a + a : b | c", "a + a : b", "c"),
        ("| (a:b) + a*b", "(a:b) + a*b", None),
        (
            "| (a : b) + `c : d` + C(e, ' : ') : .",
            "(a : b) + `c : d` + C(e, ' : ')",
            ".",
        ),
    ],
)
def test_splitting(right, modifiers, nuisance):
    formula = f"y ~ w {right}"
    parts = [formula[part[0].start : part[-1].start].strip() for part in split(formula)]
    assert parts == [part for part in ("y", "w", modifiers, nuisance) if part]


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("y ~ w | x+z:g+d", ["ambiguous", "x+z : g+d", "(x+z:g+d)"]),
        ("y ~ w | x : z : g", ["ambiguous"]),
        ("y w", ["~"]),
        ("y ~ w | ", ["empty"]),
        ("y ~ w | log(x", ["never closes"]),
        ("y ~ w + x", ["one column", "bar"]),
        ("y ~ w | x z", ["malformed"]),
        ("y ~ w | x > 0", ["I()"]),
        ("y ~ w | 0", ["no effect modifier"]),
        ("y ~ w | x : x:offset(z)", ["on its own"]),
        ("Surv(z, t, d) ~ w", ["before the start 'z'", "344 rows"]),
        ("y ~ w | lgo(z)", ["lgo"]),
        ("y ~ w | x : cluster(g)", ["cluster="]),
        ("y ~ w | x + (1 | g)", ["not supported", "cluster=", "C(site)"]),
        ("y ~ w | 1 : x + (1 + x || g)", ["not supported", "cluster="]),
        ("y ~ w + x + (1 | g)", ["not supported", "cluster="]),
        ("y ~ w | (x > 0 | z > 2)", ["I()"]),
        ("y ~ w * d | x", ["factorial", "combine", "arms"]),
        ("y ~ w:d", ["factorial"]),
        ("y ~ w | z^3", ["I(z^3)"]),
        ("y ~ w | (x:z^2)", ["I(z^2)"]),
        ("y ~ w | (x + z)^0.5", ["I()"]),
        ("y ~ w | ((1 + x):z)", ["without 1"]),
        ("y ~ w | x + offset(z)^2", ["I(offset(z)^2)"]),
        ("Surv(start = t, stop = z) ~ w", ["part is missing"]),
        ("y ~ w | x - offset(z)", ["on its own"]),
        ("y ~ w | x : offset(z, t)", ["offset()", "too many"]),
        ("y ~ w | df$x", ["column alone"]),
        ("y ~ w | I(g = 'a')", ["I()", "not supported"]),
        ("y ~ w | is.na(x)", ["dropped first"]),
        ("Surv(t, d, competing = b) ~ w", ["'b'", "both marked"]),
        ("Surv(t, type = 'left') ~ w", ["not supported", "'type'"]),
        ("cbind(k) ~ w", ["'failures'"]),
    ],
)
def test_malformed_formulas(df, formula, words):
    with refused(*words):
        fit(formula, df)


@pytest.mark.parametrize(
    "terms",
    [
        "x * g", "0 + g", "(g:x)", "g / x", "(x + z + d)**2", "C(d) + scale(z)", "bs(x, df=4)",
        "poly(z, 2)", "cr(x, df=3, constraints='center')", "C(g, Sum)", "I(x * z) + np.log(z)",
        "C(g, contr.treatment('b'))", "x + z - 1", "C(g) * C(d)",
    ],
)  # fmt: skip
def test_terms_are_formulaics(df, terms):
    result, matrix = fit(f"y ~ w | {terms}", df), model_matrix(terms, df)
    assert list(result.params.index) == list(matrix.columns)
    assert_allclose(result.predict(), np.asarray(matrix) @ result.params, atol=1e-9)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("x : z", "x : z + x"),
        ("x + z", "x + z : x + z"),
        ("1 : . - b - k - t - d", "1 : x + z + g"),
        ("factor(d)", "C(d)"),
        ("sqrt(z)", "I(z**0.5)"),
        ("I(z^2)", "I(z * z)"),
        ("I(g %in% c('a', 'b'))", "I(g != 'c')"),
        ("I(x > 0 & z > 2)", "I((x > 0) * (z > 2))"),
        ("x +\n  z\n :\n g", "x + z : g"),
    ],
)
def test_spellings_agree(df, one, other):
    assert_same(fit(f"y ~ w | {one}", df), fit(f"y ~ w | {other}", df))


def test_the_dot_leaves_out_columns_with_a_role(df):
    df = df.assign(e=0.5, id=df.index, u=df["z"])[
        ["t", "d", "w", "x", "z", "g", "fold", "e", "id", "u"]
    ]
    result = fit(
        "Surv(t, d) ~ w | 1 : . + offset(log(z)) + strata(g)",
        df,
        propensity="e",
        cluster="id",
        weights="u",
    )
    assert "Adjusted: x; with an offset" in text(result)


def test_ns_spans_the_natural_splines_at_rs_knots(df):
    knots = df["z"].quantile([1 / 3, 2 / 3]).tolist()
    basis = np.asarray(model_matrix(f"0 + cr(z, knots={knots})", df))
    tau = fit("y ~ w | ns(z, 3)", df).predict()
    assert_allclose(basis @ np.linalg.lstsq(basis, tau)[0], tau, atol=1e-9)


def test_an_offset_is_a_known_part_of_the_outcome(df):
    assert_same(fit("y ~ w | x : offset(z^2)", df), fit("I(y - z^2) ~ w | x", df))


def test_cbind_agrees_with_its_rows(df):
    cells = (
        df.groupby(["w", "g", "d", "fold"])["b"].agg(s="sum", n="size").reset_index()
    )
    grouped = fit("cbind(s, n - s) ~ w | g : d", cells)
    assert_same(grouped, fit("b ~ w | g : d", df, "binomial"))
    assert grouped.nobs == len(cells) == len(grouped.predict()) == len(grouped.nuisance)


def test_an_error_points_at_its_place(df):
    for formula, culprit in [
        ("y ~ w | x +\n log(zz) : g", "zz"),
        ("y ~ w | x + * z", "* z"),
        ("y ~ w | x : log(z))", ")"),
        ("y ~ w | " + "x + " * 40 + "sqrt(z, 2)", "sqrt(z, 2)"),
    ]:
        with pytest.raises(dina.DinaError) as caught:
            fit(formula, df)
        line, pointer = str(caught.value).splitlines()[-2:]
        assert line[pointer.index("^") :].startswith(culprit)


@pytest.mark.parametrize(
    ("written", "name"),
    [
        ("I(2*k%%3)", "I(2 * (k % 3))"),
        ("I(2*k%3)", "I(2 * k % 3)"),
        ("I(-x^2-(a-b))", "I(-x ** 2 - (a - b))"),
        ('I(!g%in%c("a")|x>0&z)', "I(not g in c('a') or (x > 0 and z))"),
        (
            "ns(`serum k`,Boundary.knots=[0,1.])",
            "ns(`serum k`, Boundary_knots=[0, 1.0])",
        ),
        ("f(x[1:,0],{'a':-1},(1,)).g", "f(x[1:, 0], {'a': -1}, (1,)).g"),
    ],
)
def test_terms_keep_their_released_names(written, name):
    assert label(parse(tokenize(written))) == name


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


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("bs(x, knots=c(0.5, -0.5))", "bs(x, knots=c(-0.5, 0.5))"),
        ("ns(x, 1)", "x"),
        ("bs(x, df=7, knots=0)", "bs(x, knots=0)"),
        ("x:z + x:g | 1", "x + x:z + x:g | 1"),
        ("(x + z - 1)", "0 + x + z"),
        ("(0 + g)", "0 + g"),
        ("0 + I(z > 2)", "0 + C(z > 2)"),
        ("(x:I(z > 2))", "(x:C(z > 2))"),
        (
            "x + (x:z) + (x:g)",
            "(x:z) + (x:{1 * (g == 'a')}) + x:{1 * (g == 'b')} + x | 1",
        ),
    ],
)
def test_models_agree(df, one, other):
    first, second = (fit(f"y ~ w | {terms}", df) for terms in (one, other))
    assert len(first.params) == len(second.params)
    assert_allclose(first.predict(df[:9]), second.predict()[:9], atol=1e-9)


@pytest.mark.parametrize("left", ["relevel(o, 'good')", "C(o, Treatment('good'))"])
def test_the_reference_of_an_outcome_is_not_its_event(df, left):
    df["o"] = pd.Categorical(np.where(df["b"], "bad", "good"))
    assert_same(fit(f"{left} ~ w", df, "binomial"), fit("b ~ w", df, "binomial"))
    assert_same(fit(f"Surv(t, {left}) ~ w", df), fit("Surv(t, b) ~ w", df))


def test_the_parts_of_surv_go_by_name_first(df):
    assert_same(fit("Surv(event = d, t) ~ w", df), fit("Surv(t, d) ~ w", df))


def test_the_advice_for_a_factorial_trial_gives_its_arms_and_keeps_gaps(df):
    df["d"] = df["d"].astype("Int64").mask(df.index == 0)
    df["arm"] = df["w"].astype("string") + "/" + df["d"].astype("string")
    result = fit("y ~ arm", df, reference="0/0")
    assert list(result.params.index) == [
        f"{arm}:Intercept" for arm in ("0/1", "1/0", "1/1")
    ]
    assert result.nobs == len(df) - 1


def test_a_library_function_under_another_name_is_the_callers(df):
    assert_allclose(columns("log(z)", df, log=np.log10).iloc[:, 1], np.log10(df["z"]))


def test_a_stateful_transform_of_the_callers_learns_at_the_fit(df):
    from formulaic.transforms import center as centred  # noqa: F401

    result = dina.dina("y ~ w | centred(x)", df, **QUICK)
    assert_allclose(result.predict(df[:3]), result.predict()[:3])


@pytest.mark.parametrize(
    ("hypothesis", "matrix", "values"),
    [
        ("x = z = 0", [[0, 1, 0, 0, 0], [0, 0, 1, 0, 0]], [0, 0]),
        ("x = -1", [0, 1, 0, 0, 0], [-1]),
        ("x = -z", [0, 1, 1, 0, 0], [0]),
        ("-(x - 2 * z) / 4 == 1e-1 - `g[T.b]`", [0, -0.25, 0.5, 1, 0], [0.1]),
        (["x", "g[T.b]-g[T.c]"], [[0, 1, 0, 0, 0], [0, 0, 0, 1, -1]], [0, 0]),
        ({"x + z": 2}, [0, 1, 1, 0, 0], [2]),
        (pd.Series({"z": 1, "x": 2}), [0, 2, 1, 0, 0], [0]),
    ],
)
def test_a_hypothesis_is_read_by_the_same_parser(df, hypothesis, matrix, values):
    result, matrix = fit("y ~ w | x + z + g", df), np.atleast_2d(matrix)
    gap = matrix @ result.params - values
    right = gap @ np.linalg.solve(matrix @ result.cov_params() @ matrix.T, gap)
    test = result.wald_test(hypothesis)
    assert (test.statistic, test.df) == pytest.approx((right, len(matrix)))


def test_a_hypothesis_that_is_not_linear_is_refused(df):
    result = fit("y ~ w | x + g", df)
    for hypothesis in (
        "x > 0",
        "x * x = 0",
        "1 / x = 1",
        "x / 0",
        "x = 0 < 1",
        "x = (g[T.b] = 0)",
        "()",
        [1, 0],
        [],
    ):
        with refused("not a linear hypothesis"):
            result.wald_test(hypothesis)
    with refused("'g[T.z]'", "Did you mean"):
        result.wald_test("g[T.z] = 0")
