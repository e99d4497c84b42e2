import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import dina
from tests.design.helpers import CALL, UNCHOSEN, advised, message, warned, warned_if
from tests.helpers import assert_same, fit, text


def test_a_code_for_no_answer_as_an_arm_is_questioned(df):
    with pytest.warns(dina.DinaWarning, match="9 is kept as an arm"):
        fit("y ~ w", df.assign(w=df["w"].mask(df.index < 30, 9)))


def test_a_continuous_treatment_is_cut_within_its_range(df):
    term = advised(r"I\(.*\)", message("y ~ z", df))
    assert df.eval(term[1:]).mean() == pytest.approx(0.5, abs=0.01)
    assert fit(f"y ~ {term}", df).nobs == len(df)


@pytest.mark.parametrize(
    ("control", "treated"),
    [
        (1, 2),
        (-1, 1),
        (False, True),
        (0.0, 1.0),
        ("A", "B"),
        ("placebo", "drug"),
        ("Control", "Active"),
        ("no", "YES"),
    ],
)
def test_codings_of_the_treatment(df, control, treated):
    result = fit(CALL, df.assign(w=df["w"].map({0: control, 1: treated})))
    assert_same(result, fit(CALL, df))
    assert f"w {treated} against {control}".replace(".0", "") in text(result)


def test_a_categoricals_first_level_is_the_reference(df):
    flipped = fit(CALL, df.assign(w=pd.Categorical(df["w"], [1, 0])))
    assert_allclose(flipped.params, -fit(CALL, df).params)


@pytest.mark.parametrize("kind", UNCHOSEN)
@pytest.mark.parametrize(
    ("control", "treated"), [("Placebo", "Drug"), ("5 mg", "10 mg"), ("A", "B")]
)
def test_an_unchosen_order_does_not_pick_the_reference(df, kind, control, treated):
    df = df.sort_values("w", ascending=False)
    data = UNCHOSEN[kind](df.assign(w=np.where(df["w"], treated, control)), "w")
    # The first release took the first level; of text, a placebo or else the first sorted.
    changed = (
        "arrow" in kind or control == "5 mg" or (kind, treated) == ("astype", "Drug")
    )
    for arm in ("w", "C(w)"):
        with warned_if(changed, f"is '{control}'.*not '{treated}'.*reference="):
            assert_same(fit(f"y ~ {arm}", data), fit("y ~ w", df))
    assert_same(fit("y ~ w", data, reference=control), fit("y ~ w", df))
    assert_same(fit(f"y ~ relevel(w, '{control}')", data), fit("y ~ w", df))


def test_a_declared_order_is_followed_and_questioned_if_the_words_disagree(df):
    df["arm"] = pd.Categorical(np.where(df["w"], "Drug", "Placebo"), ordered=True)
    with warned("'Placebo' looks like the control"):
        assert_allclose(fit("y ~ arm", df).params, -fit("y ~ w", df).params)
    assert_same(fit("y ~ arm", df, reference="Placebo"), fit("y ~ w", df))
    df["o"] = pd.Categorical.from_codes(df["b"], ["present", "absent"])
    with warned("taken to be 'absent'"):
        assert_same(fit("o ~ w", df, "binomial"), fit("b ~ w", df, "binomial"))


@pytest.mark.parametrize(
    "arms",
    [
        ["5 mg", "10 mg", "20 mg"],
        ["5", "10", "20"],
        ["500 mcg", "1 mg", "2 mg"],
        ["0.25mg", "0.5mg", "1mg"],
        ["2,5 mg", "5 mg", "10 mg"],
        ["250 IU", "500 IU", "1,000 IU"],
        ["Dose 2", "Dose 10", "Dose 11"],
        ["6 weeks", "3 months", "1 year"],
        ["Placebo", "5 mg", "10 mg"],
        ["Matching placebo", "A", "B"],
        ["usual_care", "A", "B"],
        ["No aspirin", "Aspirin", "Heparin"],
        ["(-inf, 2]", "(2, 10]", "(10, inf]"],
        ["low", "high", "medium"],
    ],
    ids=lambda arms: arms[0],
)
@pytest.mark.parametrize("dtype", [object, "category"])
def test_the_control_or_the_lowest_dose_comes_first(df, arms, dtype):
    df["dose"] = df["g"].map(dict(zip("abc", arms, strict=True))).astype(dtype)
    changed = min(arms) != arms[0] and (arms[0], dtype) != ("Placebo", object)
    with warned_if(changed, re.escape(f"{arms[0]!r} or reference={min(arms)!r}")):
        result = fit("y ~ dose", df)
    assert list(result.params.index) == [f"{arm}:Intercept" for arm in arms[1:]]
    assert_same(result, fit("y ~ g", df))


def test_a_chosen_order_of_doses_is_kept(df):
    df["dose"] = pd.cut(df["k"], [-1, 0, 2, 99])
    assert fit("y ~ dose", df).params.index[0] == "(0, 2]:Intercept"
    df["dose"] = pd.Categorical.from_codes(df["w"], ["10 mg", "5 mg"], ordered=True)
    with warned("'5 mg' looks like the control"):
        assert_same(fit("y ~ dose", df), fit("y ~ w", df))


def test_many_doses_are_questioned_unless_declared_arms():
    d = pd.DataFrame({"dose": np.arange(400) % 10 * 2.5, "y": np.sin(np.arange(400))})
    with pytest.warns(dina.DinaWarning, match=r"10 numeric values.*C\(dose\)"):
        dina.dina("y ~ dose", d)
    dina.dina("y ~ C(dose)", d)
    dina.dina("y ~ dose", d[d.dose < 12])


@pytest.mark.parametrize("treatment", ["arm", "C(arm)", "factor(arm)"])
def test_a_labelled_control_is_noticed_however_the_codes_are_declared(df, treatment):
    data = df.assign(arm=df["w"] + 1)
    data.attrs["value_labels"] = {"arm": {1: "Aspirin", 2: "Placebo"}}
    with pytest.warns(dina.DinaWarning, match="labelled 'Placebo'"):
        dina.dina(f"y ~ {treatment}", data)
    assert dina.dina(f"y ~ {treatment}", data, reference=2).nobs == len(data)
