import ast
import random
import warnings
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import dina
from dina.formula.functions import NAMED
from dina.formula.syntax import parse, split, tokenize
from dina.formula.tree import label
from tests.formula.columns import columns
from tests.helpers import fit, study

DF = study(240)
PIECES = [
    *"xzg1 0~|:+-*/^().,`'\"[]{}\\\n",
    " : ",
    " | ",
    "log(",
    "C(",
    "I(",
    "offset(",
    "bs(",
    "==",
    "%in%",
]
soup = st.lists(st.sampled_from(PIECES), max_size=12).map("".join)
calls = st.sampled_from(
    [("y", "gaussian"), ("b", "binomial"), ("k", "poisson"), ("Surv(t, d)", "cox")]
)
learners = st.sampled_from(["glm", "gam"])


@settings(max_examples=500)
@given(st.text() | soup | soup.map("y ~ w | {}".format))
def test_the_parts_hold_every_token_or_the_formula_is_refused(formula):
    with suppress(dina.DinaError):
        parts = split(formula)
        cuts = "".join(part[-1].text for part in parts)
        assert cuts in ("~", "~|", "~|:", "~||")
        assert [t.start for part in parts for t in part] == [
            t.start for t in tokenize(formula)
        ]


@settings(max_examples=400)
@given(soup)
def test_any_terms_give_a_fit_or_a_refusal(terms):
    with (
        suppress(dina.DinaError),
        warnings.catch_warnings(action="ignore", category=dina.DinaWarning),
    ):
        assert np.isfinite(fit(f"y ~ w | {terms}", DF).params).all()


def expression(rng, depth, leaves, shapes):
    if not depth or rng.random() < 0.2:
        return rng.choice(leaves)
    shape = rng.choice(shapes)
    return shape.format(
        *(expression(rng, depth - 1, leaves, shapes) for _ in range(shape.count("{}")))
    )


PYTHON = [
    f"{{}} {op} {{}}"
    for op in ("+", "-", "*", "/", "//", "%", "**", "<", "==", "in", "and", "or")
]
PYTHON += [
    "-{}",
    "~{}",
    "(not ({}))",
    "({})",
    "[{}, {}]",
    "f({}, b={})",
    "x[{}:]",
    "({} if {} else {})",
]


def test_pythons_expressions_are_read_and_named_as_python_does():
    rng = random.Random(0)
    for _ in range(1500):
        text = expression(rng, 3, ["x", "a.b", "1", "2.5", "'s'"], PYTHON)
        with suppress(SyntaxError):
            python = ast.parse(text)
            assert ast.dump(ast.parse(label(parse(tokenize(text))))) == ast.dump(
                python
            ), text


def test_any_call_gives_columns_or_a_refusal():
    rng = random.Random(0)
    leaves = [
        *"xzgkd",
        *"xzgkd",
        "0",
        "2",
        "-1",
        "1e300",
        "'a'",
        "TRUE",
        "NULL",
        "Sum",
        "1:3",
        "[]",
    ]
    shapes = [f"{name}({', '.join(['{}'] * n)})" for name in NAMED for n in (1, 2, 3)]
    shapes += 8 * [
        *PYTHON,
        "{} %in% {}",
        "{}:{}",
        "{}[{}]",
        "{}.round({})",
        "{{{}: {}}}",
    ]
    taken = 0
    for _ in range(800):
        with (
            suppress(dina.DinaError),
            warnings.catch_warnings(action="ignore", category=dina.DinaWarning),
        ):
            assert np.isfinite(columns(expression(rng, 2, leaves, shapes), DF)).all(
                axis=None
            )
            taken += 1
    assert taken > 70


@pytest.mark.filterwarnings("ignore:.*is not a modifier")
def test_any_hypothesis_or_grouping_gives_a_result_or_a_refusal():
    rng, result = random.Random(0), fit("y ~ w | x + g", DF)
    for _ in range(300):
        text = "".join(
            rng.choices([*PIECES, "x", "x", "=", "g[T.b]"], k=rng.randint(0, 5))
        )
        with suppress(dina.DinaError):
            assert result.wald_test(text).statistic >= 0
        with suppress(dina.DinaError):
            assert len(result.effects(by=text))


@settings(max_examples=30)
@given(
    calls,
    learners,
    st.integers(0, 99),
    st.text("abé .-$:|~(", min_size=1, max_size=6).map("v{}v".format),
    st.sampled_from([1e-6, -1, 3, 1e7]),
    st.sampled_from(["float64", "Float64", "object", "double[pyarrow]"]),
)
def test_order_index_dtype_names_and_units_do_not_matter(
    call, learner, seed, name, unit, dtype
):
    (left, family), moved = call, DF.sample(frac=1, random_state=seed)
    moved = moved.assign(x=(moved["x"] * unit).astype(dtype), z=moved["z"] / unit + 5)
    moved = moved.rename(columns={"x": name}).set_axis(moved["g"].to_numpy())
    clean = fit(f"{left} ~ w | x : z + g", DF, family, learner=learner)
    result = fit(f"{left} ~ w | `{name}` : z + g", moved, family, learner=learner)
    assert_allclose(result.params * [1, unit], clean.params, atol=1e-5)
    assert_allclose(result.bse * [1, abs(unit)], clean.bse, atol=1e-5)


@settings(max_examples=16)
@given(calls, learners, st.integers(0, 99))
def test_swapping_the_reference_flips_the_sign(call, learner, seed):
    (left, family), data = call, study(240, seed)
    one, other = (
        fit(f"{left} ~ w | x : z", data, family, learner=learner, reference=r)
        for r in (0, 1)
    )
    assert_allclose(one.params, -other.params, atol=1e-5)
    assert_allclose(one.bse, other.bse, atol=1e-5)
