"""Delayed entry, several rows for a person, and competing events. The data are synthetic."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import dina
from benchmarks import survival
from tests.helpers import assert_same, refused, text

CALL = "Surv(start, stop, event) ~ w | a : b"
COMPETING = "Surv(start, stop, event, competing = other) ~ w | a : b"


@pytest.fixture
def people():
    rng = np.random.default_rng(0)
    data = survival.draw("entry", 500, rng).reset_index(drop=True)
    return data.assign(
        other=~data["event"] & (rng.random(len(data)) < 0.3),
        weight=rng.integers(1, 4, len(data)),
        site=data.index % 3,
        ward=data.index % 41,
        three=np.where(data["w"], 1 + data.index % 2, 0),
    )


def halves(data, gap=0.0):
    middle = (data["start"] + data["stop"]) / 2
    first = data.assign(stop=middle, event=False, other=False)
    both = pd.concat([first, data.assign(start=middle + gap)], ignore_index=True)
    return both.sample(frac=1, random_state=0)


@pytest.mark.parametrize(
    ("call", "options"),
    [
        (CALL, {}),
        (COMPETING, {"weights": "weight", "cluster": "ward"}),
        (COMPETING.replace("~ w", "~ three") + " + strata(site)", {}),
    ],
)
def test_splitting_rows_changes_nothing(people, call, options):
    split = halves(people)
    whole, parts = (dina.dina(call, d, id="person", **options) for d in (people, split))
    assert_same(parts, whole, 1e-4)
    for by in (None, "a > 0"):
        one, other = (fit.marginal_effects(by, time=1) for fit in (whole, parts))
        assert_allclose(one, other, rtol=1e-3)
    risks = parts.predict_outcome(time=1, origin="entry")
    assert risks.index.equals(split.index)
    entered = split.assign(start=split.groupby("person")["start"].transform("min"))
    assert_allclose(
        risks, whole.predict_outcome(entered, time=1, origin="entry"), rtol=1e-3
    )


def test_rows_that_cannot_be_joined_still_count_as_one_person(people):
    whole, parts = (
        dina.dina(CALL, d, id="person") for d in (people, halves(people, 1e-7))
    )
    assert f"{len(people)} clusters of person" in text(parts)
    assert_allclose(parts.params, whole.params, atol=0.1 * whole.bse.min())
    assert_allclose(parts.bse, whole.bse, rtol=0.03)
    one, other = (
        fit.marginal_effects(time=1)[["estimate", "se"]] for fit in (whole, parts)
    )
    assert_allclose(one, other, atol=0.002)


def test_a_start_of_zero_is_no_delay(people):
    plain = dina.dina("Surv(stop, event) ~ w | a : b", people)
    assert_same(dina.dina(CALL, people.assign(start=0)), plain)


@pytest.mark.parametrize("design", survival.CALLS)
def test_matches_simulated_truth(design, monkeypatch):
    monkeypatch.setattr(survival, "POPULATION", 100_000)
    data = survival.draw(design, 6000, np.random.default_rng(1))
    fit, true = (
        dina.dina(survival.CALLS[design], data, id="person"),
        survival.truth(design),
    )
    assert (abs(fit.params - survival.BETA) < 3 * fit.bse).all()
    for name in {*true} & {*survival.QUESTIONS}:
        options = survival.QUESTIONS[name] | {"alpha": 0.003}
        row = fit.marginal_effects(time=survival.HORIZON, **options).iloc[0]
        assert row["lower"] < true[name] < row["upper"], name
    if "risk" in true:
        new = data.assign(start=0.0) if design == "entry" else None
        risk = fit.predict_outcome(new, survival.HORIZON)[1].mean()
        curve = risk if design == "competing" else 1 - risk
        assert curve == pytest.approx(true["curve"], abs=0.03)


@pytest.mark.parametrize(
    ("column", "value", "words"),
    [
        ("stop", -1, ["before the start", "1 row (3)"]),
        ("stop", 0, ["no time at risk", "1 row (3)"]),
        ("start", -0.01, ["overlap", "person = 3", "2 rows"]),
        ("w", 1, ["treatment 'w' changes", "landmark"]),
        ("ward", 1, ["cluster 'ward' changes"]),
    ],
)
def test_an_impossible_history_is_refused(people, column, value, words):
    data = halves(people.assign(person=people.index)).sort_index()
    data[["start", "stop"]] += 1
    if column == "stop":
        data.loc[3, "stop"] = data.loc[3, "start"] + value
    else:
        data.loc[len(people) + 3, column] += value
    with refused(*words):
        dina.dina(CALL, data, id="person", cluster="ward")


def test_a_group_that_changes_between_joined_rows_is_pointed_out(people):
    split = halves(people).assign(late=lambda d: d.index >= len(people))
    with pytest.warns(dina.DinaWarning, match="'late' changes"):
        dina.dina(CALL, split, id="person").marginal_effects("late", time=1)


def test_a_forgotten_id_is_questioned(people):
    with pytest.warns(dina.DinaWarning, match="id="):
        dina.dina(CALL, halves(people).sort_values(["person", "start"]))


@pytest.mark.parametrize(
    ("design", "word"), [("changing", "flare"), ("recurrent", "recur")]
)
def test_risks_that_the_model_cannot_give_are_refused(design, word):
    data = survival.draw(design, 300, np.random.default_rng(0))
    with refused(word):
        dina.dina(survival.CALLS[design], data, id="person").marginal_effects(time=1)


def test_a_late_origin_is_pointed_out(people):
    people[["start", "stop"]] += 50
    with pytest.warns(dina.DinaWarning, match="before time 50"):
        dina.dina(CALL, people).marginal_effects(time=51)


def test_competing_events_change_the_risks_and_not_the_coefficients(people, tmp_path):
    plain, causes = dina.dina(CALL, people), dina.dina(COMPETING, people)
    assert_same(causes, plain)
    assert (
        causes.predict_outcome(time=1, origin="entry")
        < plain.predict_outcome(time=1, origin="entry")
    ).all(axis=None)
    causes.save(tmp_path / "fit.json")
    loaded = dina.load(tmp_path / "fit.json")
    assert "cause-specific hazard ratio" in text(loaded)
    assert text(loaded) == text(causes)
    with refused("saved model"):
        loaded.predict_outcome(people, time=1)
    with refused("both marked"):
        dina.dina(COMPETING, people.assign(other=people["event"]))


def test_crossing_hazards_point_to_the_restricted_mean():
    rng, w = np.random.default_rng(0), np.arange(600) % 2
    data = {"w": w, "t": rng.weibull(0.7 + w)}
    line = (
        dina.dina("Surv(t) ~ w", data).diagnostics().table.loc["proportional hazards"]
    )
    assert line["worry"]
    assert "restricted_mean" in line["reading"]


@pytest.mark.parametrize("call", [CALL, COMPETING])
def test_the_plot_draws_the_marginal_effects_and_counts_those_at_risk(people, call):
    fit = dina.dina(call, people)
    ax = fit.plot("survival", time=1, population="treated")
    row = fit.marginal_effects(time=1, population="treated").iloc[0]
    assert_allclose(
        [line.get_ydata()[-1] for line in ax.lines], row[["reference", "treated"]]
    )
    assert len(ax.collections) == 2
    assert ax.texts[-1].get_text() == str(
        len(people.query("w == 1 and start < 1 <= stop"))
    )


def test_imputed_frames_are_pooled_in_every_output(people):
    rng = np.random.default_rng(0)
    frames = [
        people.assign(b=people["b"] + rng.normal(0, 0.5, len(people))) for _ in "ab"
    ]
    pooled, *each = (dina.dina(COMPETING, data) for data in (frames, *frames))
    for answer in (
        lambda fit: fit.marginal_effects(time=[0.5, 1], population="overlap")[
            "estimate"
        ],
        lambda fit: fit.plot("survival", time=0.1).lines[1].get_ydata(),
    ):
        assert_allclose(
            answer(pooled), np.mean(list(map(answer, each)), axis=0), atol=1e-4
        )
    risks = [
        fit.predict_outcome(people[:5], 1, origin="entry") for fit in (pooled, *each)
    ]
    assert_allclose(risks[0], np.mean(risks[1:], axis=0), atol=0.003)
    people.loc[::9, "b"] = np.nan
    assert dina.dina(COMPETING, people, missing="impute").nobs == len(people)


def test_subgroups_take_split_rows_and_competing_events(people):
    whole, parts = (
        dina.dina(COMPETING, data, id="person", weights="weight")
        for data in (people, halves(people, 1e-7))
    )
    one, other = (fit.subgroups("site", time=1).tidy() for fit in (whole, parts))
    assert one.filter(regex="^n_|^events").equals(other.filter(regex="^n_|^events"))
    assert_allclose(one["estimate"], other["estimate"], atol=0.15 * one["se"].min())
    assert_allclose(one["se"], other["se"], rtol=0.05)
    assert_allclose(
        one["difference"][1:], whole.marginal_effects("site", time=1)["estimate"]
    )
    assert len(whole.subgroups(["site", "start"]).tidy()) == 6
    assert len(parts.risk_groups(2, time=1).tidy()) == 3
    assert list(parts.screen().sort_index().index) == ["a", "b"]
    with refused("'other' is the outcome"):
        whole.subgroups("other")
