import re
import warnings

import numpy as np
import pandas as pd
import pytest

import dina
from tests.report.helpers import read_word, trial


@pytest.fixture
def report(tmp_path):
    def written(fit, **options):
        fit.report(path := tmp_path / "report.docx", **options)
        return read_word(path)[1:]

    return written


def with_heading(tables, words):
    return [table for table in tables if any(words in cell for cell in table[0])]


@pytest.mark.parametrize("measure", ["mean", "restricted_mean"])
def test_an_absolute_effect_goes_the_way_of_the_hazard_ratio(report, measure):
    data = trial()
    fit = dina.dina(
        "Surv(t, d) ~ w | 1 : x", data.assign(t=data["t"] * (1 + data["w"]))
    )
    options = {"by": "sex", "time": 0.5, "measure": measure}
    gains = fit.subgroups(**options).tidy().iloc[-1]
    assert gains["estimate"] < 0 < gains["difference"]
    tables, text = report(fit, digits=3, **options)
    (absolute,) = with_heading(tables, "Absolute interaction")
    for name, cell in zip(
        ("difference", "difference_interaction"), absolute[-1][3:5], strict=True
    ):
        ends = gains[[name, f"{name}_upper", f"{name}_lower"]] * (
            -100 if measure == "mean" else -1
        )
        assert cell == "{:.3f} ({:.3f}, {:.3f})".format(*ends)
    assert "gain" not in text.lower().replace("again", "")
    treated, reference, difference = (float(c.split()[0]) for c in absolute[-1][1:4])
    assert treated - reference == pytest.approx(difference, rel=0.02)


def test_levels_read_alike_in_their_natural_order_with_rounded_cuts(report):
    data = trial(3000)
    data = data.assign(
        bmi=27 + 5 * data["z"],
        dose=data["g"].map({"a": "high", "b": "low", "c": "medium"}),
        smoker=np.where(data["s"] == 0, "yes", "no"),
    )
    data["chosen"] = pd.Categorical(data["dose"], ["medium", "low", "high"])
    fit = dina.dina("y ~ w", data)
    tables, text = report(fit, by=["bmi", "age >= 65", "smoker", "chosen", "dose"])
    (table,) = with_heading(tables, "Subgroup")
    cut = float(fit.subgroups("bmi").tidy()["level"].iloc[1].split()[1])
    assert cut != round(cut, 1)
    assert f"We cut bmi at {cut}" in text
    assert [row[0] for row in table[2:]] == [
        *("bmi", f"≤ {round(cut, 1):g}", f"> {round(cut, 1):g}"),
        *("age", "< 65", "≥ 65"),
        *("smoker", "No", "Yes"),
        *("chosen", "medium", "low", "high"),
        *("dose", "low", "medium", "high"),
    ]
    high = data[data["dose"] == "high"].groupby("w")["y"]
    assert table[-1][1] == f"{high.size()[1]:,}"
    assert float(table[-1][3].split()[0]) == pytest.approx(
        high.mean().diff()[1], abs=0.006
    )
    (baseline,) = with_heading(tables, "Characteristic")
    assert [row[0] for row in baseline[-3:]] == ["low", "medium", "high"]


def test_a_cut_is_not_rounded_past_a_value_that_many_have(report):
    data = trial().assign(mg=np.tile([1.125, 1.125, 2.25, 4.5], 150))
    tables, _ = report(dina.dina("y ~ w | mg", data))
    assert with_heading(tables, "Subgroup")[0][3][0] in ("≤ 1.125", "≤ 1.69")


UNTIDY = {
    "binary": ("(b == 1) ~ w | g : x", "gaussian", {"inference": "none"}),
    "thin": ("b ~ w | C(site) : x", "binomial", {}),
    "true": ("flag ~ w | 1 : x + outside", "binomial", {"dropout": True}),
    "counts": ("cbind(s, total) ~ w | 1 : x", None, {}),
    "censored": (
        "Surv(t, censored) ~ w | 1 : gaps + g",
        None,
        {"labels": {"agee": "Age"}},
    ),
}


@pytest.mark.parametrize("name", UNTIDY)
def test_no_warning_brings_code_or_advice_into_a_report(report, name):
    formula, family, options = UNTIDY[name]
    data, outside = trial(300), np.cos(np.arange(300))  # noqa: F841
    data = data.assign(
        flag=data["b"] == 1,
        total=data["s"] + 9 * data["b"],
        censored=data["d"],
        gaps=data["x"].mask(data.index < 70),
    )
    with warnings.catch_warnings(action="ignore"):
        _, text = report(dina.dina(formula, data, family, **options), by="sex")
    assert "Notes" in text
    code = r"\w\(|\w=|\[T\.|\bTrue\b|\brows?\b|(?<!\w)'\w|\byour?\b|\b(?:Use|Give|Write|Merge)\b"
    assert not re.findall(f".{{,30}}(?:{code}).{{,30}}", text.split("References")[0])


def test_a_user_s_labels_are_not_reworded(report):
    labels = {"x": "Vitamin C(mg)", "z": "Front row"}
    _, text = report(dina.dina("y ~ w | 1 : x + z", trial(200), labels=labels))
    assert "Estimates are adjusted for Vitamin C(mg) and Front row." in text
