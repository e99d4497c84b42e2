import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import dina
from benchmarks.everyday import respond
from dina.inference.selection import SelectedStatistic
from tests.helpers import FAMILIES, refused, text


def trial(family="gaussian", step=0.0, n=600, seed=0):
    rng = np.random.default_rng(seed)
    d = pd.DataFrame({"age": rng.integers(20, 80, n), "z": rng.normal(size=n)})
    d["sex"], d["site"] = rng.choice(["F", "M"], n), rng.integers(1, 5, n)
    d["w"], d["s"] = rng.permutation(n) % 2, rng.uniform(0.5, 2, n)
    d["true"] = (d["age"] > 50) & (d["sex"] == "F")
    eta = 0.5 * d["z"] + d["w"] * (step * d["true"] - 0.3)
    return respond(d, family, eta, rng, "w | 1 : age + z + sex + C(site)", [])[:2]


@pytest.mark.parametrize("family", FAMILIES)
def test_a_strong_subgroup_is_found_and_hardly_corrected(family):
    d, formula = trial(family, 2.0, 6000 if family == "binomial" else 2400)
    fit = dina.dina(formula, d, family, weights="s")
    found = fit.search()
    assert found.pvalue < 0.001
    assert text(found).startswith("The effect differs in a subgroup: age >")
    assert (found.members == d["true"]).mean() > 0.97
    assert found.stability > 0.9
    assert set(found.variables.index[:2]) == {"age", "sex"}
    row, plain = found.table.tidy().iloc[1], fit.subgroups(found.rule).tidy().iloc[-1]
    assert row["plain_estimate"] == pytest.approx(plain["estimate"])
    assert row["n_treated"] + row["n_reference"] == found.members.sum()
    assert abs(row["estimate"] - plain["estimate"]) < 0.3 * plain["se"]
    assert row["lower"] < 1.7 < row["upper"]


def test_noise_is_said_to_be_noise_and_loses_its_bias():
    errors, alarms = [], 0
    for seed in range(25):
        d, formula = trial(n=200, seed=seed)
        found = dina.dina(formula, d, learner="glm").search()
        overall, row = (found.table.tidy().iloc[i] for i in (0, 1))
        side = np.sign(row["plain_estimate"] - overall["estimate"])
        errors.append(
            [side * (row[name] + 0.3) for name in ("estimate", "plain_estimate")]
        )
        alarms += found.pvalue < 0.05
        assert text(found).startswith("No subgroup was found") == (found.pvalue >= 0.05)
    corrected, plain = np.mean(errors, axis=0)
    assert abs(corrected) < plain / 3
    assert alarms <= 4


def test_the_draws_against_independent_normals():
    def select(z):
        noise = np.random.default_rng(0).standard_normal(
            (len(z), 4000), dtype=np.float32
        )
        return SelectedStatistic.of(
            np.array(z), np.zeros(len(z)), np.array_split(noise, 2)
        )

    sidak = 1 - (1 - 2 * stats.norm.sf(2.5)) ** 20
    assert select([2.5] + [0.5] * 19).pvalue == pytest.approx(sidak, abs=0.02)
    # A winner without rivals has the usual normal interval.
    alone = 10 * select([10.0] + [0.1] * 19).kept
    assert_allclose([alone.mean(), alone.std()], [10, 1], atol=0.05)


def test_one_rule_is_the_test_of_interaction():
    d, _ = trial(step=0.4)
    fit = dina.dina("y ~ w | 1 : z", d)
    usual = fit.screen("sex")["p"].item()
    assert fit.search("sex").pvalue == pytest.approx(
        usual, abs=3 * (usual / 4000) ** 0.5 + 0.003
    )


@pytest.mark.parametrize("family", ["binomial", "cox"])
def test_neither_the_seed_nor_the_order_of_rows_matters(family):
    d, formula = trial(family, 0.8)
    one = dina.dina(formula, d, family).search()
    other = dina.dina(
        formula, d.sample(frac=1, random_state=0), family, seed=5
    ).search()
    assert one.rule == other.rule
    assert one.pvalue == pytest.approx(other.pvalue, abs=0.002)
    assert one.members.equals(other.members.sort_index())


@pytest.mark.parametrize(
    ("column", "terms"),
    [
        (lambda t, d: np.where(t, "O'Brien", d["sex"]), "v"),
        (
            lambda t, d: pd.Categorical.from_codes(
                2 * t + d["site"] % 2, list("dcba"), ordered=True
            ),
            "v",
        ),
        (lambda t, d: t, "v"),
        (lambda t, d: np.where(t, 7, d["site"]), "C(v)"),
        (lambda t, d: 1e-9 * np.where(t, 5, d["site"]), "log(v)"),
        (lambda t, d: np.where(t, 2, 1) * d["s"], "I(round(v / s))"),
        (lambda t, d: (1.0 * t).where(d.index % 50 > 0), "v"),
        (
            lambda t, d: pd.to_datetime(np.where(t, "2020-03-01", "2021-03-01")),
            "I(v.dt.year)",
        ),
    ],
)
@pytest.mark.parametrize("name", ["v", "`the value`", "`lambda`"])
def test_the_rule_of_any_kind_of_column_reads_back(column, terms, name):
    d, _ = trial(step=3)
    d[name.strip("`")] = column(d["true"], d)
    fit = dina.dina("y ~ w | 1 : z", d)
    found = fit.search([terms.replace("v", name), "z"])
    assert (found.members == d["true"]).mean() > 0.97
    again = fit.subgroups(found.rule).tidy().iloc[-1]
    assert again["estimate"] == pytest.approx(
        found.table.tidy()["plain_estimate"].iloc[1]
    )


@pytest.mark.usefixtures("few_frames")
def test_arms_clusters_pairs_and_imputation():
    d, formula = trial(step=2, n=900)
    d["pair"] = d.groupby("w").cumcount()
    d["arm"] = np.where((d.index % 3 == 0) & (d["w"] == 0), 2, d["w"])
    three = dina.dina(formula.replace("~ w", "~ arm"), d)
    with refused("search() compares two arms", "contrast=(2, 0)"):
        three.search()
    assert three.search(contrast=(2, 0)).pvalue > 0.05
    for found in (
        three.search(contrast=(2, 1)),
        dina.dina(formula, d, cluster=d.index // 15).search(),
        dina.dina(f"{formula} + strata(pair)", d).search(),
        dina.dina(
            formula, d.assign(age=d["age"].where(d.index % 15 > 0)), missing="impute"
        ).search(),
    ):
        assert found.pvalue < 0.01
        assert (found.members == d["true"]).mean() > 0.9


def test_depth_size_and_exports(tmp_path):
    d, formula = trial("cox", 1.5)
    fit = dina.dina(formula, d)
    assert "&" not in fit.search(depth=1).rule
    assert 0.4 <= fit.search(min_size=0.4).members.mean() <= 0.6
    found = fit.search(time=1)
    assert found.table.tidy()["difference"].iloc[1] < 0
    assert "Corrected" in found.as_html(columns=["effect", "nnt"])
    found.plot()
    found.to_docx(tmp_path / "search.docx")
    for words, options in (
        (["depth", "1 or 2"], {"depth": 3}),
        (["min_size", "divide"], {"min_size": 60}),
        (["outcome or the treatment"], {"terms": "w"}),
        (["Lower min_size"], {"terms": "age > 78"}),
    ):
        with refused(*words):
            fit.search(**options)
    with refused("nothing to search"):
        dina.dina("Surv(time, event) ~ w", d).search()
