import numpy as np

import dina
from tests.helpers import refused, study, text

FIT = dina.dina("b ~ w | x", study(900), "binomial", labels={"x": "Score"})


def test_the_table_the_forest_and_the_text_agree():
    pooled = FIT.meta_analysis("g")
    row = pooled.tidy(exponentiate=True).iloc[1]
    np.testing.assert_allclose(
        row["prediction_upper"], np.exp(pooled.tidy().loc[1, "prediction_upper"])
    )
    shown = "{estimate:.2f} ({lower:.2f}, {upper:.2f})".format(**row)
    assert f"Score 3 {shown}" in text(pooled)
    assert {shown, "a", "Pooled"} <= {t.get_text() for t in pooled.plot("x").texts}
    assert "Knapp G, Hartung J" in pooled.methods_text()
    assert "Knapp" not in FIT.meta_analysis("g", random=False).methods_text()
    with refused("term must be one of"):
        pooled.plot()
