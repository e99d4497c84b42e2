import dina
from tests.helpers import refused


def test_a_method_that_adjusts_recovers_a_trial_with_little_noise(df):
    df["w"] = df.index % 2
    df["y"] = 3 * df["z"] + df["w"] * (1 + df["x"]) + 0.01 * df["y"]
    options = {"learner": "glm", "n_studies": 3, "methods": ["dina"]}
    row = dina.design_sensitivity("y ~ w | x : z", df, **options).loc["dina"]
    assert 0.999 < row["r_squared"] < 1
    assert row["studies"] == 3
    with refused("strictly between 0 and 1"):
        dina.design_sensitivity("y ~ w | x : z", df, assignment="z", **options)
