import threading
import warnings

import joblib
from sklearn.linear_model import Ridge

import dina
from dina.learners.warning_capture import own_warnings
from tests.helpers import fit
from tests.learners.helpers import CALL


def test_a_learners_warning_and_the_callers_next_both_arrive_from_threads(df):
    meeting = threading.Barrier(2, timeout=30)

    class Noisy(Ridge):
        def fit(self, x, y):
            meeting.wait()
            warnings.warn("did not converge", stacklevel=1)
            return super().fit(x, y)

    with warnings.catch_warnings(record=True, action="always") as caught:
        with joblib.parallel_config(backend="threading"):
            fit(CALL, df, learner=Noisy(), propensity=0.5, folds=2, n_jobs=2)
        warnings.warn("the caller's own", FutureWarning, stacklevel=1)
    assert [one.category for one in caught] == [dina.DinaWarning, FutureWarning]


def test_threads_that_leave_out_of_turn_restore_the_process():
    inside, left, heard = threading.Event(), threading.Event(), []

    def second():
        with own_warnings() as caught:
            inside.set()
            left.wait(30)
            warnings.warn("second", stacklevel=1)
        heard.extend(caught)

    before = list(warnings.filters), warnings.showwarning
    thread = threading.Thread(target=second)
    with own_warnings() as caught:
        thread.start()
        inside.wait(30)
        warnings.warn("first", stacklevel=1)
    left.set()
    thread.join()
    assert (warnings.filters, warnings.showwarning) == before
    assert [*map(str, caught + heard)] == ["first", "second"]
