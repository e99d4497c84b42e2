import numpy as np
from numpy.testing import assert_allclose

import dina
from tests.helpers import refused


def test_frames_are_each_fitted_and_their_estimates_averaged(df):
    frames = [df, df.assign(y=df["y"] + df["w"] / 5)]
    alone = dina.dina("y ~ w | x", df).params
    assert_allclose(
        dina.dina("y ~ w | x", frames).params, alone + np.array([0.1, 0]), rtol=1e-5
    )


def test_a_refusal_names_the_frame_at_fault(df):
    with refused("In frame 2", "'x'"):
        dina.dina("y ~ w | x", [df, df.drop(columns="x")])
