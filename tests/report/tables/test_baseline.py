import dina
from tests.report.helpers import trial


def test_the_reference_comes_last_and_a_trial_has_no_weighted_column():
    data = trial(300)
    treated = data[data["w"] == 1]
    women = (treated["sex"] == "F").sum()
    grid = (
        dina.dina("y ~ w | sex : age", data, propensity=0.5)
        .baseline_table()
        .blocks()[1]
    )
    assert grid.header == ["Characteristic", "w = 1", "w = 0", "SMD"]
    cells = {row[0]: row[1] for row in grid.rows}
    assert cells["age"] == f"{treated['age'].mean():.1f} ({treated['age'].std():.1f})"
    assert cells["F"] == f"{women} ({100 * women / len(treated):.1f})"
    assert "after weighting" in str(dina.dina("y ~ w | sex", data).baseline_table())
