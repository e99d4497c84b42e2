import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import joblib
import pytest
from sklearn.linear_model import Ridge
from threadpoolctl import threadpool_info, threadpool_limits

import dina
from dina.numerics.parallel import one_blas_thread
from tests.helpers import ROOT, assert_same, formula

OPTIONS = {"inference": "bootstrap", "n_boot": 60, "repeats": 1}


@pytest.fixture(scope="module")
def data():
    return dina.simulate("gaussian", 6000)


def call(data, **options):
    return dina.dina(formula("gaussian"), data, **OPTIONS | options)


def test_the_table_depends_on_the_seed_and_not_on_the_workers(data):
    serial = call(data)
    assert_same(call(data, n_jobs=2), serial, rtol=0)
    assert call(data, n_jobs=2).cov_params().equals(serial.cov_params())
    assert not call(data, seed=1).params.equals(serial.params)


def test_the_bar_shows_only_when_asked_or_on_a_terminal(data, capsys):
    call(data)
    assert capsys.readouterr() == ("", "")
    call(data, progress=True)
    assert "bootstrap" in capsys.readouterr().err


def test_import_leaves_the_heavy_libraries_alone():
    code = "import sys, dina; print(*{'matplotlib', 'sklearn', 'scipy'} & set(sys.modules))"
    assert (
        subprocess.check_output([sys.executable, "-c", code], cwd=ROOT).strip() == b""
    )


class Mortal(Ridge):
    """Ends its process at a reweighted fit, once, unless it runs in the test's own."""

    def __init__(self, marker=None, parent=None):
        super().__init__()
        self.marker, self.parent = marker, parent

    def fit(self, x, y, sample_weight=None):
        if (
            sample_weight is not None
            and os.getpid() != self.parent
            and not Path(self.marker).exists()
        ):
            Path(self.marker).touch()
            os._exit(1)
        return super().fit(x, y, sample_weight)


@pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)
def test_on_a_dask_cluster(data, tmp_path):
    from distributed import Client, LocalCluster, SchedulerPlugin

    class Sizes(SchedulerPlugin):
        name = "sizes"

        def start(self, scheduler):
            self.scheduler, self.sizes = scheduler, []

        def update_graph(self, scheduler, *, tasks, **_):
            import cloudpickle

            self.sizes += [
                len(cloudpickle.dumps(scheduler.tasks[key].run_spec))
                for key in tasks
                if key not in self.seen
            ]
            self.seen = {*self.seen, *tasks}

        seen = frozenset()

    mortal = {"learner": Mortal(str(tmp_path / "died"), os.getpid()), "n_boot": 24}
    serial = [call(data), call(data, **mortal)]
    settings = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with (
        LocalCluster(**settings, local_directory=str(tmp_path)) as cluster,
        Client(cluster) as client,
    ):
        client.register_plugin(Sizes())
        with joblib.parallel_config(backend="dask"):
            remote = [call(data), call(data, **mortal)]
        sizes = cluster.scheduler.plugins["sizes"].sizes
    assert (tmp_path / "died").exists()
    for one, other in zip(serial, remote, strict=True):
        assert one.tidy().equals(other.tidy())
    # The data goes once for each stage of a fit: two nuisances and the bootstrap.
    assert sum(size > 50_000 for size in sizes) == 6 < len(sizes) / 2


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize(
    ("learner", "n_jobs"), [("gam", None), ("gam", 2), ("boosting", 2)]
)
def test_ctrl_c_stops_a_fit_and_its_workers(learner, n_jobs):
    code = (
        "import dina, signal; signal.signal(signal.SIGINT, signal.default_int_handler); "
        f"dina.dina({formula('gaussian')!r}, dina.simulate(n=3000), learner={learner!r}, "
        f"n_jobs={n_jobs}, inference='bootstrap', n_boot=200_000, folds=2, progress=True)"
    )

    def alive():
        states = subprocess.run(
            ["ps", "-o", "stat=", "-s", str(run.pid)], capture_output=True, text=True
        )
        return [state for state in states.stdout.split() if not state.startswith("Z")]

    with subprocess.Popen(
        [sys.executable, "-c", code],
        stderr=subprocess.PIPE,
        cwd=ROOT,
        start_new_session=True,
    ) as run:
        try:
            seen = b""
            while b"bootstrap" not in seen and run.poll() is None:
                seen += run.stderr.read1()
            run.send_signal(signal.SIGINT)
            # The limits only guard against a hang; the whole fit would take far longer.
            assert b"KeyboardInterrupt" in run.communicate(timeout=60)[1]
            deadline = time.monotonic() + 30
            while alive() and time.monotonic() < deadline:
                time.sleep(0.1)
            assert not alive()
        finally:
            if alive():
                os.killpg(run.pid, signal.SIGKILL)


def test_overlapping_calls_leave_blas_as_they_found_it():
    def threads():
        return {i["num_threads"] for i in threadpool_info() if i["user_api"] == "blas"}

    dina.dina("y ~ treat", dina.simulate(n=50))
    with threadpool_limits(2, "blas"):
        before, first, second = threads(), ExitStack(), ExitStack()
        first.enter_context(one_blas_thread())
        second.enter_context(one_blas_thread())
        first.close()
        assert threads() == {1}
        second.close()
        assert threads() == before
