import numpy as np
import pytest

import dina
from tests.helpers import cells, study


def test_a_prognostic_variable_outside_the_formula_is_no_subgroup():
    counts = [("mild", 0, 20), ("mild", 1, 58), ("severe", 0, 400), ("severe", 1, 667)]
    d = cells(["severity", "w"], [(*row, 1000) for row in counts])
    assert (
        dina.dina("y ~ w", d, "binomial", propensity=0.5).search("severity").pvalue
        > 0.9
    )


def test_rows_that_lack_a_variable_take_no_part_in_its_test():
    d = study(600)
    d = d.assign(v=d.z.where(d.g != "a"), y=d.y + 3 * d.w * (d.g == "a"))
    assert dina.dina("y ~ w | 1 : x", d).search("v").pvalue > 0.05


def test_a_set_of_levels_is_found():
    d = study(3000).assign(site=[f"s{i % 15:02}" for i in range(3000)])
    d["y"] += d.w * d.site.isin(["s02", "s05", "s06", "s11"])
    selected = dina.dina("y ~ w | 1 : x", d).search("site + z")
    assert selected.rule == "site %in% c('s02', 's05', 's06', 's11')"
    assert selected.members.sum() == 800
    assert selected.pvalue < 0.001


def test_a_rare_marker_is_named_and_not_padded():
    d = study(3000).assign(marker=np.arange(3000) % 17 == 0)
    d["y"] += 2 * d.w * d.marker
    fit = dina.dina("y ~ w | 1 : x + z + marker", d)
    with pytest.warns(dina.DinaWarning, match="min_size=0.1: marker has more evidence"):
        assert "marker" not in fit.search("marker + z").rule
    assert fit.search("marker + z", min_size=0.05).rule == "marker"


def test_a_surveys_search_ignores_the_order_of_the_rows():
    d = study().assign(psu=np.arange(400) % 40, stratum=np.arange(400) % 5)
    design = {"weights": "z", "cluster": "psu", "survey_strata": "stratum"}
    first, second = (
        dina.dina("b ~ w | x", rows, "binomial", **design).search()
        for rows in (d, d[::-1])
    )
    assert (first.pvalue, first.stability) == (second.pvalue, second.stability)
