from numpy.testing import assert_allclose

import dina
from tests.helpers import fit, refused


def test_a_loaded_model_refuses_only_what_needs_the_rows(df, path):
    result = fit("y ~ w | x", df)
    result.save(path)
    loaded = dina.load(path)
    assert_allclose(loaded.predict(df), result.predict())
    with refused("needs the rows of the fit", "newdata"):
        loaded.predict()
