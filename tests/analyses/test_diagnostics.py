import pytest

import dina
from tests.analyses.helpers import worries
from tests.helpers import FAMILIES, formula, text


@pytest.mark.parametrize("family", FAMILIES)
def test_a_sound_study_raises_no_worry(family):
    data = dina.simulate(family, 2500, seed=1)
    assert (
        worries(dina.dina(formula(family), data, family, inference="sandwich")) == set()
    )


def test_rotterdam_lacks_overlap_among_the_node_negative():
    with pytest.warns(dina.DinaWarning, match="Poor overlap"):
        result = dina.dina(
            "Surv(dtime, death) ~ hormon | 1 : .",
            dina.datasets.load("rotterdam"),
            inference="sandwich",
        )
    assert "overlap" in worries(result)
    assert (
        "WORRY. No overlap: none of the 1,436 rows with nodes = 0 has hormon = 1"
        in text(result.diagnostics())
    )
