import io

import pandas as pd

import dina
from tests.helpers import refused, study


def test_saved_models_pool_as_their_fits_do():
    fits, saved = {k: dina.dina("y ~ w | g", study(100, k)) for k in range(3)}, {}
    for name, fit in fits.items():
        fit.save(file := io.StringIO())
        saved[name] = dina.load(io.StringIO(file.getvalue()))
    pd.testing.assert_frame_equal(
        *(dina.meta_analysis(each).tidy() for each in (fits, saved))
    )
    with refused("a dict of fits"):
        dina.meta_analysis(list(fits.values()))
