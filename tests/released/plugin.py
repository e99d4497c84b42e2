"""The pytest plugin under which a release's suite runs; `run.py` copies it there."""

import json
import subprocess

import pytest

import dina

#: The status with which a released script stops where it would load the stroke trial.
NO_STROKE_TRIAL = 77
SETTINGS = "released.json"
_WHY = "needs a copy of the stroke trial in the folder that DINA_DATA names"
# These check the release's own files, or hold its manual to today's list of names.
_OF_THE_REPOSITORY = (
    "test_every_cited_equation_is_on_the_page",
    "test_links_lead_somewhere",
    "test_the_generated_pages_are_current",
    "test_the_reference_names_everything_public",
    "test_the_script_rebuilds_the_shipped_files",
)


def pytest_configure(config):
    settings = json.loads((config.rootpath / SETTINGS).read_text(encoding="utf-8"))
    config.pluginmanager.register(Differences(settings["expected"]))
    # A new warning breaks no program, and as an error it would hide the rest of a test.
    config.addinivalue_line("filterwarnings", "default::dina.DinaWarning")
    if not settings["stroke_trial"]:
        dina.datasets.load = _without_the_stroke_trial(dina.datasets.load)


def _without_the_stroke_trial(load):
    def guarded(name):
        if str(name).strip().casefold() == "ist":
            pytest.skip(_WHY)
        return load(name)

    return guarded


def pytest_collection_modifyitems(items):
    items[:] = [one for one in items if not one.name.startswith(_OF_THE_REPOSITORY)]


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    try:
        return (yield)
    except subprocess.CalledProcessError as error:
        if error.returncode == NO_STROKE_TRIAL:
            pytest.skip(_WHY)
        raise


class Differences:
    """Hold the listed tests to failing, each with the words that are listed for it."""

    def __init__(self, expected):
        self.expected, self.seen = expected, set()

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_runtest_makereport(self, item, call):
        report = yield
        known = self.expected.get(item.nodeid)
        if known is None:
            return report
        if report.failed and known["fails_with"] in _failure(call, report):
            report.outcome, report.wasxfail = "skipped", known["corrected"]
        elif report.passed and report.when == "call":
            report.outcome = "failed"
            report.longrepr = "It no longer differs. Remove it from expected.toml."
        return report

    def pytest_runtest_logreport(self, report):
        self.seen.add(report.nodeid)

    def pytest_sessionfinish(self, session):
        config = session.config
        chosen = config.option.keyword or config.args_source == config.ArgsSource.ARGS
        stopped = session.shouldfail or session.shouldstop or not self.seen
        if chosen or stopped or hasattr(config, "workerinput"):
            return
        for test in sorted(self.expected.keys() - self.seen):
            print(f"\nexpected.toml lists {test}, which did not run. Remove it.")
            session.exitstatus = pytest.ExitCode.TESTS_FAILED


def _failure(call, report):
    """Give the error without the test's source, which could hold any words."""
    error = call.excinfo
    if error is None or error.typename.startswith(("DocTest", "MultipleDoctest")):
        return report.longreprtext
    return error.exconly()
