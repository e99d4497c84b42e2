"""joblib's back ends."""

import threading

import joblib

import dina
from dina.numerics.parallel import Runner
from tests.helpers import assert_same, fit
from tests.learners.helpers import CALL


def test_workers_may_get_every_array_as_a_read_only_map(df):
    thinned = {"learner": "glm", "folds": 2, "n_studies": 2, "weights": "z"}
    refitted = {"learner": "gam", "inference": "bootstrap", "n_boot": 4}

    def run(n_jobs):
        return [
            dina.design_sensitivity(CALL, df, n_jobs=n_jobs, **thinned),
            fit("Surv(t, d) ~ w | x : strata(g)", df, n_jobs=n_jobs, **refitted).tidy(),
        ]

    with joblib.parallel_config(backend="loky", max_nbytes=1):
        mapped = run(2)
    assert all(one.equals(other) for one, other in zip(mapped, run(1), strict=True))


def test_the_multiprocessing_backend_takes_a_lambda(df):
    family = dina.Cox(cumulative_hazard=lambda t: t)
    with joblib.parallel_config(backend="multiprocessing", max_nbytes=1):
        result = fit("Surv(t, d) ~ w | x", df, family, n_jobs=2)
    assert_same(result, fit("Surv(t, d) ~ w | x", df, family), rtol=0)


def test_a_configured_number_of_workers_is_used():
    meeting = threading.Barrier(2, timeout=30)
    with joblib.parallel_config(n_jobs=2):
        places = Runner().map(lambda m, _: m.wait(), meeting, [0, 1], "", threads=True)
    assert sorted(places) == [0, 1]
