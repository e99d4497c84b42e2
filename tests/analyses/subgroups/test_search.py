import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import dina
from dina.inference.selection import SelectedStatistic
from tests.analyses.helpers import trial_with_a_subgroup
from tests.helpers import FAMILIES, refused, text


@pytest.mark.parametrize("family", FAMILIES)
def test_a_strong_subgroup_is_found_and_hardly_corrected(family):
    d, formula = trial_with_a_subgroup(
        family, 2.0, 6000 if family == "binomial" else 2400
    )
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
        d, formula = trial_with_a_subgroup(n=200, seed=seed)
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
    d, _ = trial_with_a_subgroup(step=0.4)
    fit = dina.dina("y ~ w | 1 : z", d)
    usual = fit.screen("sex")["p"].item()
    assert fit.search("sex").pvalue == pytest.approx(
        usual, abs=3 * (usual / 4000) ** 0.5 + 0.003
    )


@pytest.mark.parametrize("family", ["binomial", "cox"])
def test_neither_the_seed_nor_the_order_of_rows_matters(family):
    d, formula = trial_with_a_subgroup(family, 0.8)
    one = dina.dina(formula, d, family).search()
    other = dina.dina(
        formula, d.sample(frac=1, random_state=0), family, seed=5
    ).search()
    assert one.rule == other.rule
    assert one.pvalue == pytest.approx(other.pvalue, abs=0.002)
    assert one.members.equals(other.members.sort_index())


@pytest.mark.usefixtures("few_frames")
def test_arms_clusters_pairs_and_imputation():
    d, formula = trial_with_a_subgroup(step=2, n=900)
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
