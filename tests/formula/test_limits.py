import subprocess
import sys
import tracemalloc

import pytest

from tests.formula.helpers import DF
from tests.helpers import ROOT, fit, refused


@pytest.mark.parametrize(("side", "most"), [("{} | 1", 500), ("1 | {}", 2000)])
def test_too_many_columns_of_bases_are_refused_before_they_are_built(side, most):
    terms = " + ".join(f"poly(x + {k}, 100, raw=TRUE)" for k in range(200))
    # The first basis imports a library, whose memory is not in question.
    fit("y ~ w | 1 : poly(x, 2, raw=TRUE)", DF)
    tracemalloc.start()
    try:
        with refused(f"limit of {most:,}"):
            fit(f"y ~ w | {side.format(terms)}", DF)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 3 * most * len(DF) * 8 + 5e6


@pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's resource limits")
def test_limits_refuse_under_a_cap_on_memory_and_time():
    script = """
import resource, numpy as np, pandas as pd, dina
data = pd.DataFrame(np.random.default_rng(0).integers(0, 90, (5000, 40))).add_prefix("v")
data["w"] = data["v0"] % 2
resource.setrlimit(resource.RLIMIT_DATA, (2**31, 2**31))
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
for right in [
    "v2", "w | " + "v2 + " * 20000 + "v3", "w | " + "(" * 500 + "v2" + ")" * 500,
    "w | 1 : (.)^12", "w | " + "*".join(data.columns[2:30]), "w | 1 : C(v2):C(v3):C(v4):C(v5)",
    "w | poly(v2, 10**8)", "w | I(" + "v2+" * 600 + "1)",
    "w | I(v2 %in% 1:1e12)", "w | 1 : " + "(.)^2 + " * 3000 + "1",
    "w | " + "-" * 9000 + "v2", "w | I(v2" + "^2" * 9000 + ")",
]:
    try:
        dina.dina("v1 ~ " + right, data)
    except dina.DinaError as error:
        print("limit" in str(error))
"""
    run = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, cwd=ROOT
    )
    assert run.stdout.split() == ["True"] * 12, run.stderr
