"""Labels, the words for expressions, the order of levels, and counting people."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest

import dina
from tests.helpers import refused, text
from tests.report.helpers import trial, words

LABELS = {
    "b": "Stroke",
    "w": "Drug",
    "age": "Age (years)",
    "sex": "Gender",
    "x": "Score",
}
VALUES = {"w": {0: "Placebo", 1: "Aspirin"}, "sex": {"F": "Women", "M": "Men"}}
FORMULA = "b ~ w | age + sex : x"


@pytest.fixture(scope="module")
def data():
    return trial(400)


@pytest.fixture(scope="module")
def bare(data):
    return dina.dina(FORMULA, data, "binomial")


@pytest.fixture(scope="module")
def labelled(data):
    return dina.dina(FORMULA, data, "binomial", labels=LABELS, value_labels=VALUES)


def lines(table):
    """Give the first column of a table."""
    rows = [x.split("|")[1] for x in table.as_markdown().splitlines() if x[:2] == "| "]
    plain = "\n".join(rows[2:]).replace("&lt;", "<").replace("&gt;", ">")
    return [one.strip(" *").removeprefix("&emsp;") for one in plain.splitlines()]


def test_labels_change_no_figure_and_no_key(bare, labelled):
    pd.testing.assert_frame_equal(labelled.tidy(), bare.tidy())
    by = ["sex", "age >= 75"]
    pd.testing.assert_frame_equal(
        labelled.subgroups(by).tidy(), bare.subgroups(by).tidy()
    )
    assert labelled.endog_names == "b = 1"


def test_they_reach_every_summary(data, labelled):
    options = {"labels": LABELS, "value_labels": VALUES, "learner": "glm"}
    both = dina.compare(
        FORMULA, data, "binomial", methods=["dina", "regression"], **options
    )
    shape = dina.nonparametric(FORMULA, data, "binomial", effect="local", **options)
    for one in (labelled, both, shape):
        assert "log odds ratio of Stroke, Aspirin against Placebo" in text(one)
        assert "Placebo (reference)" in text(one)
        assert text(one).count("Age (years)") == 2
    assert "Gender: Men" in text(labelled)
    assert "in arm Aspirin" in text(labelled.diagnostics())
    assert "Stroke" in words(shape.plot())


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("coefficients", ["Gender: Men", "Stroke"]),
        ("forest", ["Women", "Aspirin", "Odds ratio for Stroke"]),
        ("effect", ["Age (years)", "Gender = ", "against Placebo"]),
        ("distribution", ["Odds ratio for Stroke"]),
        ("overlap", ["Propensity of Aspirin", "Drug"]),
        ("balance", ["Score", "Gender: Men"]),
    ],
)
def test_they_reach_every_plot(labelled, kind, expected):
    drawn = words(labelled.plot(kind))
    assert [one for one in expected if one not in drawn] == []


@pytest.mark.parametrize(
    "keys",
    [
        ("variable_labels", "value_labels"),
        ("column_names_to_labels", "variable_value_labels"),
    ],
)
def test_a_frame_carries_its_own(data, labelled, keys):
    frame = data.copy()
    # As Stata and SPSS give them: codes as floats, and blanks for no label.
    codes = VALUES | {"w": {0.0: "Placebo", 1.0: "Aspirin"}, "yesno": {0: "no"}}
    frame.attrs = {
        keys[0]: LABELS | {"z": "", "y": None, "gone": "Dropped"},
        keys[1]: codes,
    }
    assert str(dina.dina(FORMULA, frame, "binomial")) == str(labelled)
    over = text(dina.dina(FORMULA, frame, "binomial", labels={"b": "Death"}))
    assert "of Death, Aspirin" in over
    assert frame.attrs[keys[0]]["b"] == "Stroke"


def test_they_survive_imputation(data):
    frame = data.assign(x=data["x"].mask(data.index < 20))
    frame.attrs["variable_labels"] = LABELS
    assert "of Stroke" in text(
        dina.dina("b ~ w | 1 : x", frame, "binomial", missing="impute")
    )


def test_a_saved_model_keeps_those_that_it_shows(data, tmp_path):
    private = VALUES | {"site": {1: "Dr Jones's clinic"}}
    fit = dina.dina(FORMULA, data, "binomial", labels=LABELS, value_labels=private)
    fit.save(path := tmp_path / "fit.json")
    loaded = dina.load(path)
    assert str(loaded) == str(fit) == str(pickle.loads(pickle.dumps(fit)))
    assert loaded.methods_text() == fit.methods_text()
    assert "Gender: Men" in words(loaded.plot())
    assert "Jones" not in json.dumps(json.loads(path.read_text()))


@pytest.mark.parametrize(
    ("by", "expected"),
    [
        ("age >= 75", ["age", "age < 75", "age ≥ 75"]),
        ("I(age<60)", ["age", "age ≥ 60", "age < 60"]),
        ("!(age > 60)", ["age", "age > 60", "age ≤ 60"]),
        ("sex == 'F'", ["sex", "sex ≠ F", "sex = F"]),
        ("g %in% c('a', 'b')", ["g", "g is not a or b", "g is a or b"]),
        ("50 <= age < 70", ["age", "All others", "50 ≤ age < 70"]),
        ("cut(age, c(-Inf, 50, 70, Inf))", ["age", "≤ 50", "> 50 to 70", "> 70"]),
        ("C(s)", ["s", "0", "1", "2"]),
        ({"Elderly": "age >= 75"}, ["Elderly", "age < 75", "age ≥ 75"]),
    ],
)
def test_an_expression_reads_as_words(bare, by, expected):
    assert lines(bare.subgroups(by)) == expected


def test_an_expression_takes_its_columns_labels_or_its_own(data, labelled):
    assert lines(labelled.subgroups(["sex == 'F'", ["sex", "age > 60"]]))[:5] == [
        "Gender",
        "Gender ≠ Women",
        "Gender = Women",
        "Gender, Age (years)",
        "Women, Age (years) ≤ 60",
    ]
    own = {
        "labels": {"age>=75": "Old age"},
        "value_labels": {"age >= 75": {True: "Old"}},
    }
    fit = dina.dina("y ~ w | I(age >= 75)", data, **own)
    assert lines(fit.subgroups()) == ["Old age", "age < 75", "Old"]


def test_a_column_named_like_an_expression_is_a_column(data):
    fit = dina.dina("y ~ w", data.assign(**{"BMI > 30": data["x"] > 0}))
    assert lines(fit.subgroups("BMI > 30")) == ["BMI > 30", "No", "Yes"]


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        ({}, "CNSR = 0"),
        ({"CNSR == 0": "Rash"}, "Rash"),
        ({"t": "Time to rash"}, "Time to rash"),
    ],
)
def test_the_event_of_a_comparison(data, labels, expected):
    fit = dina.dina(
        "Surv(t, CNSR == 0) ~ w", data.assign(CNSR=1 - data["d"]), labels=labels
    )
    assert fit.subgroups("sex").plot().get_xlabel() == f"Hazard ratio for {expected}"


@pytest.mark.parametrize(
    "order",
    [
        ["<65", "65-80", ">80"],
        ["Baseline", "Week 8", "Week 16"],
        ["Under 65", "65 to 80", "Over 80"],
        ["6 months", "1-5 years", ">5 years"],
        ["<=20", ">20", "Unknown"],
    ],
)
def test_levels_take_a_natural_order_unless_the_user_has_one(data, order):
    labels = np.resize(order, len(data))
    chosen = pd.Categorical(labels, order[::-1], ordered=True)
    frame = data.assign(text=labels, cast=pd.Categorical(labels), chosen=chosen)
    fit = dina.dina("y ~ w | text", frame)
    found = fit.subgroups(["text", "cast", "chosen"]).tidy()["level"].tolist()
    assert found[1:] == [*order, *order, *order[::-1]]
    assert fit.marginal_effects("text").index.tolist() == order
    assert [one.get_text() for one in fit.plot("effect").get_xticklabels()] == order


@pytest.mark.parametrize(
    ("term", "options"),
    [
        ("C(centre)", {}),
        ("factor(centre)", {}),
        ("strata(centre)", {}),
        ("x", {"value_labels": {"centre": {701 + i: f"Town {i}" for i in range(10)}}}),
    ],
)
def test_a_declared_factor_is_not_cut(data, term, options):
    frame = data.assign(centre=701 + data.index % 10)
    fit = dina.dina(f"y ~ w | 1 : {term}", frame, propensity=0.5, **options)
    assert fit.subgroups("centre").tidy()["level"].tolist()[1:] == list(range(701, 711))


@pytest.mark.parametrize("as_array", [False, True])
def test_counts_and_medians_are_of_people(as_array):
    # The older half of 40 people come five times each, and the others once.
    person = np.repeat(np.arange(40), [1] * 20 + [5] * 20)
    y = np.random.default_rng(0).binomial(1, 0.5, len(person))
    visits = pd.DataFrame({"id": person, "age": 30 + person, "w": person % 2, "y": y})
    fit = dina.dina(
        "y ~ w", visits, "binomial", id=person if as_array else "id", propensity=0.5
    )
    table = fit.subgroups("age")
    assert table.tidy()["level"].tolist() == ["", "≤ 49", "> 49"]
    assert table.tidy()["n_treated"].tolist() == [20, 10, 10]
    assert "events/n" not in str(table)
    assert "n = 20 people in 60 rows" in text(fit)


def test_the_shipped_sets_label_every_column():
    for name in (
        "colon",
        "colon_recurrence",
        "indo_rct",
        "nhefs",
        "randhie",
        "rotterdam",
    ):
        data = dina.datasets.load(name)
        assert list(data.attrs["variable_labels"]) == list(data)
        for column, labels in data.attrs["value_labels"].items():
            assert set(labels) <= set(data[column]), (name, column)


def test_bad_labels(data):
    with refused("labels must be a dict"):
        dina.dina("y ~ w", data, labels=["Age"])
    with refused("value_labels", "{'sex': {"):
        dina.dina("y ~ w", data, value_labels={"F": "Female"})
    with pytest.warns(dina.DinaWarning, match="'agee', which names no column"):
        fit = dina.dina("y ~ w", data, labels={"agee": "Age"})
    with refused("heading"):
        fit.subgroups({1: "age"})
