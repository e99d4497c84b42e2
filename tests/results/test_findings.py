import re
import warnings

import numpy as np
import pytest

import dina
from tests.report.helpers import page_text, read_word, trial


def test_the_report_lists_the_fits_warnings_even_if_they_were_silenced(tmp_path):
    data = trial(300)
    with warnings.catch_warnings(action="ignore"):
        fit = dina.dina("y ~ w | 1 : x", data.assign(x=data["x"].mask(data.index < 60)))
        fit.report(path := tmp_path / "report.html", data.index == 99)
    assert "participants are lost" in page_text(path)
    assert "The table has a gap" in page_text(path)


def report_of(fit, tmp_path, **options):
    fit.report(path := tmp_path / "report.html", **options)
    return page_text(path)


def test_a_trial_s_report_reads_as_a_manuscript(tmp_path):
    data = trial(800)
    data["t"] = np.where(data["w"] == 1, data["t"] ** 4, data["t"])
    fit = dina.dina("Surv(t, d) ~ w | 1 : x", data, propensity=0.5)
    assert fit.diagnostics().table.loc["proportional hazards", "worry"]
    text = report_of(fit, tmp_path, by="sex", time=0.5).split("Methods", 1)[1]
    assert not re.findall(r"\brows\b|WORRY|\w+\(\w*=|Overlap|Splits", text)
    for said in (
        "The hazards are not proportional",
        "its levels had their own baseline hazards",
        "the known propensity and a Cox model of censoring",
        "Ratio of hazard ratios",
        "Baseline characteristics",
    ):
        assert said in text


def test_the_methods_name_the_test_that_each_variable_had(tmp_path):
    data = trial(300)
    data.loc[(data["s"] == 0) & (data["w"] == 1), "b"] = 1
    fit = dina.dina("b ~ w", data, "binomial", method="regression")
    with pytest.warns(dina.DinaWarning, match="Firth"):
        text = report_of(fit, tmp_path, by=["sex", "C(s)"])
    assert "for sex by a Wald test, and for s by a robust score test" in text
    assert "Heinze and Schemper 2002" in text
    assert "weights from the arms' shares" in text


def test_the_options_reach_the_table_and_each_outcome_has_its_part(tmp_path):
    data = trial(300)
    fits = [dina.dina(f"{y} ~ w | 1 : x", data) for y in ("y", "Surv(t, d)")]
    text = report_of(
        fits[0], tmp_path, by="sex", time=0.5, alpha=0.1, digits=3, secondary=fits[1:]
    )
    for fit in fits:
        ratio = fit is fits[1]
        row = fit.subgroups("sex", alpha=0.1).tidy(ratio).iloc[1]
        assert "{estimate:.3f} ({lower:.3f}, {upper:.3f})".format(**row) in text
    assert "95% CI" not in text
    assert (
        len(re.findall(r"Table \d+\. Baseline", text)) == text.count("References") == 1
    )
    with pytest.raises(dina.DinaError, match="list of fits"):
        report_of(fits[0], tmp_path, secondary=fits[1])


def test_lost_outcomes_are_not_called_excluded(tmp_path):
    data = trial(300)
    data["y"] = data["y"].mask(data.index < 30)
    text = report_of(dina.dina("y ~ w | 1 : x", data, dropout="age"), tmp_path)
    assert "The outcome was missing in 30 participants" in text
    assert "modelled in each arm from x and age" in text
    assert "allowed for by weighting" in text
    assert "Excluded" not in text


def test_a_contrast_reaches_every_part(tmp_path):
    fit = dina.dina("b ~ three | x : z", trial(), "binomial")
    text = report_of(fit, tmp_path, by="sex", contrast=(2, 1), alpha=0.1)
    row = fit.overall("ratio", 0.1, contrast=(2, 1)).iloc[0]
    assert text.count("{estimate:.2f} ({lower:.2f}, {upper:.2f})".format(**row)) >= 2
    assert "Overall effect against three = 1" in text
    assert "against three = 0" not in text
    assert "pointwise 90% confidence" in text


def test_the_forest_takes_the_options_of_the_plot(tmp_path):
    fit = dina.dina("b ~ w | 1 : x", trial(300), "binomial")
    options = {"scale": "difference", "title": "Risks", "width": 120}
    fit.report(path := tmp_path / "report.docx", "sex", shrink=True, **options)
    document, tables, text = read_word(path)
    assert "Figure 1. Risk difference for b" in text
    assert document.inline_shapes[0].width.mm == pytest.approx(120)
    assert not any("Shrunk" in row[0] for row in tables[3])


def test_the_methods_describe_what_the_report_shows_and_no_more(tmp_path):
    data = trial(300)
    means = report_of(dina.dina("y ~ w", data), tmp_path, by="sex")
    assert "conventional regression on the treatment" in means
    assert not re.findall("standardisation \\(|needed to treat|Diagnostics", means)
    ordinal = report_of(dina.dina("s ~ w", data, "ordinal"), tmp_path)
    assert "1 or higher" in ordinal
    assert "The risk difference was estimated by standardisation" in ordinal


@pytest.mark.parametrize(
    ("formula", "name"), [("b ~ w | 1 : x", "X"), ("b ~ w | x", "DINA")]
)
def test_the_overall_effect_stands_under_the_method_that_gave_it(
    formula, name, tmp_path
):
    data = trial(300)
    fit = dina.dina(formula, data, "binomial", method="x", n_boot=20)
    own = dina.dina(formula, data, "binomial").overall()["estimate"].item()
    assert (fit.overall()["estimate"].item() == pytest.approx(own, abs=1e-6)) == (
        name == "DINA"
    )
    assert f"w = 1 {name} Odds ratio" in report_of(fit, tmp_path)


def test_a_report_says_where_intervals_come_from_that_the_fit_withheld(tmp_path):
    fit = dina.dina("b ~ w | x", trial(300), "binomial", inference="none")
    text = report_of(fit, tmp_path)
    assert "came from a further fit by DINA" in text
    assert not re.findall("withheld|Bands", text)
    assert "confidence limit" not in fit.evalue().methods_text()


def test_further_outcomes_must_compare_the_same_arms(tmp_path):
    first, turned = (dina.dina("y ~ w", trial(100), reference=arm) for arm in (0, 1))
    with pytest.raises(dina.DinaError, match="same treatment and reference"):
        report_of(first, tmp_path, secondary=[turned])
