import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import dina
from benchmarks.planning import PLANS
from tests.helpers import refused, study


@pytest.mark.parametrize(
    ("family", "baseline", "information"),
    [
        ("gaussian", 2, 1 / 4),
        ("binomial", 0.3, 0.21),
        ("poisson", 2, 2),
        ("cox", 0.4, 0.4),
    ],
)
def test_a_small_interaction_needs_the_textbooks_size(family, baseline, information):
    z = stats.norm.ppf([0.975, 0.9]).sum()
    n = z**2 / (0.01**2 * information * 0.3 * 0.7 * 0.4 * 0.6)
    plan = {"baseline": baseline, "share": 0.3, "allocation": 0.4}
    assert_allclose(
        dina.power(family, interaction=0.01, power=0.9, **plan).n, n, rtol=0.01
    )


@pytest.mark.parametrize(("family", "n", "plan"), PLANS)
def test_each_of_the_three_follows_from_the_others(family, n, plan):
    plan = plan | {"interaction": abs(plan["interaction"])}
    power = dina.power(family, n=n, **plan).power
    assert dina.power(family, power=power, **plan).n == n
    solved = dina.power(family, n=n, power=power, **plan | {"interaction": None})
    assert_allclose(solved.interaction, plan["interaction"], rtol=1e-4)


@pytest.mark.parametrize(
    ("changed", "words"),
    [
        ({"baseline": 1.2}, "risk in the control arm"),
        ({"share": 1}, "share"),
        ({"n": 5}, "two or more in each arm"),
        ({"power": 0.8}, "exactly two"),
        ({"n": None, "power": 0.8, "interaction": 0}, "interaction of zero"),
        ({"n": 20, "baseline": 0.001, "power": 0.999, "interaction": None}, "larger n"),
        ({"n": None, "power": 80}, "below 1"),
        ({"family": "ordinal"}, "simulate"),
    ],
)
def test_impossible_requests(changed, words):
    with refused(words):
        dina.power(
            **{"family": "binomial", "baseline": 0.2, "n": 500, "interaction": 1}
            | changed
        )


def test_the_detectable_interaction_follows_its_standard_error():
    table = dina.dina("b ~ w", study(), "binomial").subgroups("g")
    figures = table.tidy(exponentiate=True)
    assert_allclose(
        figures["detectable"], np.exp(2.8016 * figures["interaction_se"]), rtol=1e-4
    )
    assert "80% power" in table.as_html(columns=["effect", "detectable"])
