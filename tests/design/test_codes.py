import numpy as np
import pandas as pd
import pyreadstat
import pytest

import dina
from tests.helpers import refused

HEALTH = {1: "Poor", 2: "Fair", 3: "Good", 4: "Very good", 5: "Excellent"}


@pytest.fixture
def health():
    rng = np.random.default_rng(1)
    w = rng.integers(0, 2, 400)
    y = 1 + np.digitize(0.8 * w + rng.logistic(size=400), [-1.5, -0.3, 0.8, 2])
    return pd.DataFrame({"y": y, "w": w, "z": rng.normal(size=400), "arm": 2 - w})


@pytest.fixture
def spss(tmp_path):
    def read(frame, labels, **options):
        pyreadstat.write_sav(frame, tmp_path / "a.sav", variable_value_labels=labels)
        return pd.read_spss(tmp_path / "a.sav", **options)

    return read


def effect(formula, data, family=None, **options):
    return dina.dina(formula, data, family, **options).params.item()


@pytest.mark.parametrize("labels", [HEALTH, {1: "Worst", 5: "Best"}])
def test_an_ordinal_outcome_takes_the_order_of_its_codes(health, spss, labels):
    right, read = effect("y ~ w", health, "ordinal"), spss(health, {"y": labels})
    assert effect("y ~ w", read, "ordinal") == pytest.approx(right)
    read.attrs = {}
    given = effect("y ~ w", read, "ordinal", value_labels={"y": labels})
    assert given == pytest.approx(right)
    with refused("'y'", "ordered Categorical"):
        effect("y ~ w", read, "ordinal")


def test_subgroups_come_in_the_order_of_their_codes(health, spss):
    table = dina.dina("z ~ w", spss(health, {"y": HEALTH})).subgroups("y")
    assert table.tidy()["level"].tolist()[1:] == list(HEALTH.values())


@pytest.mark.parametrize("convert", [True, False])
def test_no_answer_is_no_category(health, spss, convert):
    health.loc[:30, "y"] = 6
    read = spss(health, {"y": HEALTH | {6: "Don't know"}}, convert_categoricals=convert)
    with pytest.warns(dina.DinaWarning, match="Don't know.*set it to missing"):
        effect("y ~ w", read, "ordinal")
    mended = read.assign(y=read.y.where(~read.y.isin([6, "Don't know"])))
    right = effect("y ~ w", health[31:], "ordinal")
    assert effect("y ~ w", mended, "ordinal") == pytest.approx(right)


def test_no_answer_is_no_number_in_a_covariate(health):
    labels = {"y": {5: "Refused"}}
    with pytest.warns(dina.DinaWarning, match="Refused"):
        effect("z ~ w | 1 : y", health, value_labels=labels)
    effect("z ~ w | 1 : C(y)", health, value_labels=labels)


@pytest.mark.parametrize(
    "formula", ["z ~ w | ns(y, 2)", "z ~ w | 1 : log(y)", "I(y >= 3) ~ w", "z ~ y"]
)
def test_no_answer_within_an_expression_or_as_an_arm(health, formula):
    labels = {"y": {5: "Don't know"}}
    with pytest.warns(dina.DinaWarning, match="'y'.*Don't know"):
        dina.dina(formula, health, value_labels=labels)
    dina.dina(formula, health[health.y < 5], value_labels=labels)


@pytest.mark.parametrize(
    "levels", [["Declined", "Stable", "Improved"], ["Accepted", "Refused"]]
)
def test_real_answers_are_not_questioned(health, levels):
    codes = health.y % len(levels)
    health["y"] = pd.Categorical.from_codes(codes, levels, ordered=True)
    effect("y ~ w", health, "ordinal" if len(levels) > 2 else "binomial")


@pytest.mark.parametrize("labels", [HEALTH, {1: "Worst", 5: "Best"}])
def test_every_reader_gives_the_fit_of_the_codes(health, tmp_path, labels):
    right, path = effect("y ~ w", health, "ordinal"), tmp_path / "a.dta"
    health.to_stata(path, value_labels={"y": labels})
    for applied in (True, False):
        read = pd.read_stata(path, convert_categoricals=applied)
        assert effect("y ~ w", read, "ordinal") == pytest.approx(right)
        for category in (True, False):
            read, meta = pyreadstat.read_dta(
                path, apply_value_formats=applied, formats_as_category=category
            )
            given = {"value_labels": meta.variable_value_labels}
            assert effect("y ~ w", read, "ordinal", **given) == pytest.approx(right)
            assert not read.attrs


def test_labels_that_contradict_the_event_or_the_reference(health, spss):
    health = health.assign(t=np.exp(health.z), status=1 + (health.y > 3))
    labels = {"status": {1: "Died", 2: "Censored"}, "arm": {1: "Drug", 2: "Placebo"}}
    read = spss(health, labels, convert_categoricals=False)
    with pytest.warns(dina.DinaWarning, match="'Censored'.*status == 1"):
        effect("Surv(t, status) ~ w", read)
    with pytest.warns(dina.DinaWarning, match="'Placebo'.*reference=2"):
        flipped = effect("Surv(t, status == 1) ~ arm", read)
    mended = effect("Surv(t, status == 1) ~ arm", read, reference=2)
    assert mended == pytest.approx(effect("Surv(t, status == 1) ~ w", health))
    assert flipped == pytest.approx(-mended)


def test_the_zero_of_a_transport_file_is_zero(health, tmp_path):
    health = health.assign(dose=1.0 * (health.y - 1))[["z", "w", "dose"]]
    pyreadstat.write_xport(health, tmp_path / "a.xpt", file_format_version=5)
    tables = [
        dina.dina("z ~ w", frame).subgroups("dose > 0").tidy()
        for frame in (health, pd.read_sas(tmp_path / "a.xpt"))
    ]
    pd.testing.assert_frame_equal(*tables)


@pytest.mark.parametrize(
    ("edit", "kept"),
    [
        (lambda d: d[d.age > 60], True),
        (lambda d: d.assign(time=d.time.clip(upper=500)), True),
        (lambda d: d.assign(time=d.time / 365.25), False),
        (lambda d: d[d.time > 200].assign(time=lambda d: d.time / 7), False),
    ],
)
def test_a_shipped_label_keeps_its_unit_only_while_it_is_true(edit, kept):
    colon = edit(dina.datasets.load("colon"))
    fit = dina.dina("Surv(time, status) ~ rx", colon)
    assert ("days" in str(fit.subgroups("sex", time=colon.time.median()))) == kept
