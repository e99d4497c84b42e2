"""The help of every public name is complete, and its arguments have real types."""

import inspect
import re
from functools import cached_property
from pathlib import Path

import pandas as pd
import pytest

import dina
from dina.analyses.hypotheses import Test
from dina.families import Family
from dina.report.document import Summary
from dina.results.baseline import BaselineTable
from dina.results.calibration import Calibration
from dina.results.comparison import Comparison
from dina.results.diagnostics import Diagnostics
from dina.results.frames import ResultFrame
from dina.results.interaction import InteractionTable
from dina.results.meta import MetaAnalysis
from dina.results.nonparametric import Nonparametric
from dina.results.power import Power
from dina.results.risk import RiskGroups
from dina.results.tables import Endpoints, Subgroups
from dina.results.targeting import Search, Targeting

EXPORTED = [
    getattr(module, name) for module in (dina, dina.datasets) for name in module.__all__
]
RETURNED = [
    Calibration,
    BaselineTable,
    Comparison,
    Diagnostics,
    Endpoints,
    InteractionTable,
    MetaAnalysis,
    Nonparametric,
    Power,
    ResultFrame,
    RiskGroups,
    Search,
    Subgroups,
    Summary,
    Targeting,
    Test,
]
CLASSES = [
    one
    for one in [*EXPORTED, *RETURNED]
    if inspect.isclass(one) and not issubclass(one, Exception)
]
# These serve the package's own renderers and tests of hypotheses.
INTERNAL = {"blocks", "of", "of_scores", "wald"}


def members(cls):
    """List a class's public members. A family's others are its contract with the estimator."""
    names = ["describe"] if issubclass(cls, Family) else dir(cls)
    if issubclass(cls, pd.DataFrame):
        names = sorted(set(names) - set(dir(pd.DataFrame)))
    return {
        f"{cls.__name__}.{name}": inspect.getattr_static(cls, name)
        for name in names
        if not name.startswith("_") and name not in INTERNAL
    }


MEMBERS = {name: one for cls in CLASSES for name, one in members(cls).items()}
FUNCTIONS = {
    f"{one.__module__}.{one.__qualname__}": one
    for one in [*EXPORTED, *MEMBERS.values()]
    if inspect.isfunction(one) and one.__module__.startswith("dina.")
}
PROPERTIES = {
    name: one
    for name, one in MEMBERS.items()
    if isinstance(one, property | cached_property)
}


def each(named):
    return pytest.mark.parametrize("one", named.values(), ids=named)


def sections(one):
    parts = re.split(r"\n\n(\w+)\n-{3,}\n", inspect.getdoc(one))
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def entries(section):
    """Map each name in a section to its description."""
    found = re.findall(r"^(\S.*?)(?: : .*)?$((?:\n(?: .*)?$)*)", section, re.MULTILINE)
    return {
        name.lstrip("*"): text.strip()
        for names, text in found
        for name in names.split(", ")
    }


def test_a_bare_entry_has_no_description():
    found = entries("a, b : int\n    Counts.\nalpha : float\n**more\n    Others.")
    assert found == {"a": "Counts.", "b": "Counts.", "alpha": "", "more": "Others."}


@each(FUNCTIONS)
def test_every_parameter_is_described(one):
    described = entries(sections(one).get("Parameters", ""))
    taken = set(inspect.signature(one).parameters) - {"self"}
    if "options" in described and "options" not in taken:
        # The keywords that are spelled out in the signature are described under dina().
        own = one.__annotations__.keys() - {"return"}
        assert taken - own <= entries(sections(dina.dina)["Parameters"]).keys()
        taken = own
    assert described.keys() == taken
    assert all(described.values())


@each(FUNCTIONS)
def test_what_is_returned_is_described(one):
    returned = entries(sections(one).get("Returns", ""))
    assert bool(returned) == (one.__annotations__["return"] is not None)
    assert all(returned.values())


@each(FUNCTIONS | {cls.__name__: cls for cls in CLASSES})
def test_there_is_an_example(one):
    assert ">>> " in sections(one)["Examples"]


@each(FUNCTIONS)
def test_arguments_have_real_types(one):
    code = one.__code__
    names = set(code.co_varnames[: code.co_argcount + code.co_kwonlyargcount])
    assert names - {"self"} <= one.__annotations__.keys()
    for kind in one.__annotations__.values():
        assert str(kind) not in ("typing.Any", str(object))


@each({cls.__name__: cls for cls in CLASSES})
def test_a_class_describes_its_attributes_and_settings(one):
    found = sections(one)
    assert all(entries(found.get("Attributes", "")).values())
    if issubclass(one, Family):
        described = entries(found.get("Parameters", ""))
        assert described.keys() == inspect.signature(one).parameters.keys()
        assert all(described.values())


@each(PROPERTIES)
def test_a_property_has_a_sentence_that_stands_alone(one):
    first = inspect.getdoc(one).splitlines()[0]
    assert first.endswith(".")
    assert len(first.split()) >= 7
    assert not re.match(r"(Their|Its|They|It|Those)\b", first)


def test_the_help_of_dina_opens_with_the_model():
    opening = inspect.getdoc(dina.dina).split("Parameters\n")[0]
    assert "link(E[y | z, treatment t]) = baseline(z) + x'beta_t" in opening
    assert all(
        word in opening for word in ("CATE", "Intercept", "Neyman orthogonality")
    )


def test_no_source_file_passes_400_lines():
    for path in Path(dina.__file__).parent.rglob("*.py"):
        assert len(path.read_text(encoding="utf-8").splitlines()) <= 400, path


@pytest.mark.parametrize(
    ("modifiers", "said"),
    [
        ("x + g", "(for a factor, at its reference level)"),
        ("ns(x, 3)", "in each of its columns"),
        ("C(g, contr.sum)", "in each of its columns"),
        ("1", None),
        ("0 + g", None),
    ],
)
def test_the_summary_explains_an_intercept_beside_modifiers(df, modifiers, said):
    text = " ".join(str(dina.dina(f"y ~ w | {modifiers} : z", df)).split())
    explained = "Intercept is the effect when every modifier is zero" in text
    assert explained == (said is not None)
    assert said is None or said in text
