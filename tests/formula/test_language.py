import numpy as np
import pytest
from formulaic import model_matrix
from numpy.testing import assert_allclose

from dina.formula.syntax import Parts, split
from tests.helpers import assert_same, fit, refused, text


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
    assert split(f"y ~ w {right}") == Parts("y", "w", modifiers, nuisance)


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
        ("y ~ w | x : strata(g)", ["Cox"]),
        ("y ~ w | x : x:offset(z)", ["on its own"]),
        ("Surv(z, t, d) ~ w", ["start-stop", "not supported"]),
        ("y ~ w | lgo(z)", ["lgo"]),
        ("y ~ w | x : cluster(g)", ["cluster="]),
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
