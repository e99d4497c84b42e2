import numpy as np

import dina
from tests.report.helpers import trial


def test_the_tidy_table_has_each_arm_s_figures_and_a_level_has_no_sd():
    data = trial(300)
    table = dina.dina("y ~ three", data).baseline_table("age + sex")
    rows = table.tidy().set_index("level")
    assert rows.loc["F", "n_2"] == len(data.query("three == 2 and sex == 'F'"))
    assert np.isnan(rows.loc["F", "sd_2"])
    assert "standardised mean differences" in table.methods_text()
