import numpy as np
import pytest
from numpy.testing import assert_allclose

import dina
from tests.helpers import CALLS, refused, study, text

DESIGN = {"weights": "s", "cluster": "psu", "survey_strata": "stratum"}


@pytest.fixture
def survey():
    d, rng = study(960), np.random.default_rng(0)
    d["stratum"], d["psu"], d["s"] = (
        d.index // 80,
        d.index // 40 % 2,
        rng.uniform(1, 3, 960),
    )
    # Between strata the effect differs widely, which the design does not count as error.
    d["wild"] = d["y"] + d["w"] * 3 * (d["stratum"] % 2) * np.sign(d["x"])
    return d


def test_units_are_numbered_within_strata(survey):
    within = dina.dina("y ~ w | x : z", survey, **DESIGN)
    unique = dina.dina("y ~ w | x : z", survey.assign(psu=survey.index // 40), **DESIGN)
    assert_allclose(within.bse, unique.bse)
    assert within.df.tolist() == [12, 12]
    assert "24 clusters of psu; sampled in 12 strata of stratum" in text(within)
    assert "Binder 1983" in within.methods_text()


def test_every_analysis_takes_the_strata(survey):
    clusters = {"weights": "s", "cluster": survey.index // 40}
    errors = []
    for options in (DESIGN, clusters):
        fit = dina.dina("wild ~ w | x : z", survey, **options)
        shape = dina.nonparametric("wild ~ w | x", survey, **options)
        errors.append(
            [
                fit.bse["x"],
                fit.subgroups("x > 0").tidy()["se"].iloc[-1],
                fit.marginal_effects("x > 0")["se"].iloc[-1],
                fit.targeting("higher", "x").area["se"],
                shape.calibration().slope.se,
                fit.test_heterogeneity().statistic ** -0.5,
                fit.screen("x")["statistic"].item() ** -0.5,
                fit.search("x").table.tidy()["plain_se"].iloc[1],
            ]
        )
    assert (np.divide(*errors) < 0.7).all()


@pytest.mark.parametrize(("left", "family"), CALLS)
def test_the_bootstrap_and_the_saved_model_keep_the_design(
    left, family, survey, tmp_path
):
    fit = dina.dina(f"{left} ~ w | x : z", survey, family, n_boot=60, **DESIGN)
    widths = [
        fit.conf_int(method=one).diff(axis=1)["upper"]
        for one in ("normal", "bootstrap")
    ]
    # Sixty replicates give a width to within about a tenth.
    assert_allclose(*widths, rtol=0.15)
    assert fit.test_heterogeneity().df_denominator == 12
    fit.save(tmp_path / "fit.json")
    assert_allclose(dina.load(tmp_path / "fit.json").conf_int(), fit.conf_int())


def test_a_subgroup_within_few_units(survey):
    fit = dina.dina("y ~ w | 1 : x", survey, **DESIGN)
    row = fit.subgroups("stratum == 0").tidy().iloc[-1]
    assert (row["upper"] - row["estimate"]) / row["se"] > 10
    with pytest.warns(dina.DinaWarning, match="too few"):
        row = fit.subgroups("stratum == 0 & psu == 0").tidy().iloc[-1]
    assert np.isnan(row[["lower", "difference_lower"]].astype(float)).all()


def test_strata_and_units_that_are_swapped(survey):
    with refused("'unit'", "swapped"):
        dina.dina(
            "y ~ w",
            survey.assign(unit=survey.index // 40),
            cluster="stratum",
            survey_strata="unit",
        )


def test_the_advice_on_random_effects(survey):
    with refused("id='group'", "a person usually has not"):
        dina.dina("y ~ w | x : (1 | psu)", survey)


def test_gaps_outside_a_subpopulation_are_not_missing_values(survey):
    inside = survey.index % 3 > 0
    whole = survey.assign(s=survey["s"] * inside)
    asked = whole.assign(z=whole["z"].where(inside))
    fit = dina.dina("y ~ w | x : z", asked, missing="raise", **DESIGN)
    assert_allclose(fit.bse, dina.dina("y ~ w | x : z", whole, **DESIGN).bse)
    assert "left out 320 participants with a weight of zero" in fit.methods_text()
    assert "excluded for missing" not in fit.methods_text()
