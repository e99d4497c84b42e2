import pickle
import subprocess
import sys

import numpy as np
from numpy.testing import assert_allclose

import dina
from tests.formula.columns import columns
from tests.helpers import QUICK, ROOT


def test_a_library_function_under_another_name_is_the_callers(df):
    assert_allclose(columns("log(z)", df, log=np.log10).iloc[:, 1], np.log10(df["z"]))


def test_the_callers_names_keep_their_values_also_in_a_new_process(df, tmp_path):
    power, cut = 2, 3

    def bend(values):
        return values**power

    result = dina.dina("y ~ w | bend(x) + I(z > cut)", df, **QUICK)
    before = result.predict()
    power = cut = 1
    assert (power, cut) == (1, 1)
    assert_allclose(result.predict(df), before)

    (tmp_path / "fit").write_bytes(pickle.dumps((result, df)))
    code = "import pickle, sys; f, d = pickle.load(open(sys.argv[1], 'rb')); print(*f.predict(d))"
    printed = subprocess.check_output(
        [sys.executable, "-c", code, tmp_path / "fit"], cwd=ROOT
    )
    assert_allclose(np.array(printed.split(), dtype=float), before)
