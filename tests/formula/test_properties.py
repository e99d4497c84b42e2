import warnings
from contextlib import suppress

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import dina
from dina.formula.syntax import split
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
def test_the_parts_rebuild_the_formula_or_it_is_refused(formula):
    with suppress(dina.DinaError):
        parts = split(formula)
        head = f"{parts.outcome}~{parts.treatment}" + (
            f"|{parts.modifiers}" if parts.modifiers else ""
        )
        rebuilt = (
            [f"{head}{mark}{parts.nuisance}" for mark in ":|"]
            if parts.nuisance
            else [head]
        )
        assert "".join(formula.split()) in ["".join(one.split()) for one in rebuilt]


@settings(max_examples=400)
@given(soup)
def test_any_terms_give_a_fit_or_a_refusal(terms):
    with (
        suppress(dina.DinaError),
        warnings.catch_warnings(action="ignore", category=dina.DinaWarning),
    ):
        assert np.isfinite(fit(f"y ~ w | {terms}", DF).params).all()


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
