import numpy as np
import pandas as pd
import pytest

import dina
from tests.helpers import refused
from tests.results.helpers import FIXTURES, fixture, write


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(
    ("key", "change"),
    [
        ("replicates", lambda old: []),
        ("replicates", lambda old: old[:1]),
        ("replicates", lambda old: old[0] + old[1]),
        ("replicates", lambda old: np.transpose(old).tolist()),
        ("by_split", lambda old: []),
        ("by_split", lambda old: [[]]),
        ("arms", lambda old: [*old[:-1], float("nan")]),
        ("nobs", lambda old: 0),
        ("failed", lambda old: -1),
        ("event_share", lambda old: None),
        ("event_share", lambda old: 2.0),
    ],
)
def test_an_emptied_or_misshapen_field_is_refused(path, version, key, change):
    content = fixture(version)
    content["model"][key] = change(content["model"][key])
    write(path, content)
    with refused("damaged"):
        dina.load(path)


def test_version_2_keeps_its_intervals_and_tests():
    # The values are those of the release that wrote it.
    loaded = dina.load(FIXTURES / "version_2.json")
    assert loaded.conf_int().iloc[1].tolist() == pytest.approx(
        [-0.669911595061, 0.303313481709]
    )
    assert loaded.test_heterogeneity().pvalue == pytest.approx(0.631956260680)


def test_version_3_keeps_its_profiles():
    rows = pd.read_csv(FIXTURES / "version_3.csv")
    with pytest.warns(dina.DinaWarning, match="Firth"):
        found = dina.load(FIXTURES / "version_3.json").effects(rows)
    np.testing.assert_allclose(found, rows[found.columns], rtol=1e-9)
