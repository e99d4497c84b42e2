"""Write a page of the API reference for each public function and class, in ``api/``.

Public means exported, or returned by something public. The classes of results are found
from the annotations, and their pages are named without the module, which is internal.
"""

import importlib
import inspect
import pkgutil
import re
import shutil
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property

import pandas as pd
from docutils.nodes import Element
from sphinx.addnodes import pending_xref
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment

import dina

# Members that serve the package itself: its renderers, and its constructors.
HIDDEN = ("blocks", "of")
#: The classes whose members others document.
FOREIGN = (
    "Mapping",
    "dict",
    "tuple",
    *(base.__name__ for base in pd.DataFrame.__mro__),
)


def exported() -> dict[str, Callable]:
    """Give the exported functions and classes by their full names, `dina` first."""
    return {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in (dina, dina.datasets)
        for name in sorted(module.__all__, key=lambda name: name != "dina")
        if callable(getattr(module, name))
    }


def methods(kind: type) -> Iterator[Callable]:
    """List the functions behind a class's public methods and properties."""
    for name, member in inspect.getmembers(kind):
        if isinstance(member, property):
            member = member.fget
        elif isinstance(member, cached_property):
            member = member.func
        if inspect.isfunction(member) and name[0] != "_" and name not in HIDDEN:
            yield member


def returned(functions: Iterable[Callable]) -> list[type]:
    """Find the package's classes that these functions return, and theirs in turn."""
    # An annotation may be text, whose name is imported only for the type checker.
    classes = {
        name: kind
        for module in pkgutil.walk_packages(dina.__path__, "dina.")
        for name, kind in vars(importlib.import_module(module.name)).items()
        if inspect.isclass(kind) and kind.__module__ == module.name
    }
    found, waiting = [], list(functions)
    while waiting:
        function = inspect.unwrap(waiting.pop(0))
        annotation = str(function.__annotations__.get("return"))
        for name in re.findall(r"\w+", annotation):
            kind = function.__globals__.get(name, classes.get(name))
            if kind in classes.values() and kind not in found:
                found.append(kind)
                waiting += methods(kind)
    return found


def page(title: str, path: str, thing: Callable, is_result: bool) -> str:
    """Give the text of one page."""
    module, _, name = path.rpartition(".")
    lines = [title, "=" * len(title), "", f".. currentmodule:: {module}", ""]
    if is_result:
        # Users never construct a result, so its arguments are left out.
        lines += [
            f".. autoclass:: {name}()",
            "   :members:",
            f"   :inherited-members: {', '.join(FOREIGN)}",
            f"   :exclude-members: {', '.join(HIDDEN)}",
        ]
    elif not inspect.isclass(thing):
        lines += [f".. autofunction:: {name}"]
    elif issubclass(thing, Exception):
        lines += [f".. autoexception:: {name}", "   :show-inheritance:"]
    else:
        lines += [f".. autoclass:: {name}"]
    return "\n".join(lines) + "\n"


def write_pages(app: Sphinx) -> None:
    """Write every page, and their index."""
    public = exported()
    functions = {path: one for path, one in public.items() if inspect.isfunction(one)}
    names = {one: path for path, one in public.items()}
    results = {
        names.get(kind, f"{kind.__module__}.{kind.__name__}"): kind
        for kind in returned(functions.values())
    }
    others = {p: one for p, one in public.items() if p not in functions | results}

    folder = app.srcdir / "api"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    index, titles = ["# API reference"], []
    groups = {"Functions": functions, "Results": results, "Families and errors": others}
    for heading, group in groups.items():
        index += ["", f"## {heading}", "", "| name | about |", "|---|---|"]
        for path, thing in group.items():
            title = path.removeprefix("dina.") if path in public else thing.__name__
            # Some file systems cannot tell nonparametric from Nonparametric.
            file = f"{'class' if inspect.isclass(thing) else 'function'}-{title}"
            text = page(title, path, thing, group is results)
            (folder / f"{file}.rst").write_text(text, encoding="utf-8")
            about = inspect.getdoc(thing).splitlines()[0].replace("|", r"\|")
            index.append(f"| [`{title}`]({file}.rst) | {about} |")
            titles.append(file)
    index += ["", "```{toctree}", ":hidden:", *titles, "```", ""]
    (folder / "index.md").write_text("\n".join(index), encoding="utf-8")


def link_exported(
    app: Sphinx, env: BuildEnvironment, node: pending_xref, text: Element
) -> Element | None:
    """Link an exported name that a docstring gives bare, or under its internal module."""
    if node.get("refdomain") != "py":
        return None
    target = node["reftarget"]
    name = target.rpartition(".")[2] if target.startswith("dina.") else target
    return env.domains["py"].resolve_xref(
        env, node["refdoc"], app.builder, "obj", f"dina.{name}", node, text
    )


def keep_colons(
    app: Sphinx, what: str, name: str, thing: object, options: object, lines: list[str]
) -> None:
    """Give a property an empty type, or Napoleon takes its words before a colon for one."""
    if what == "property" and lines:
        lines[0] = f": {lines[0]}"


def setup(app: Sphinx) -> None:
    """Register with Sphinx."""
    app.connect("builder-inited", write_pages)
    app.connect("autodoc-process-docstring", keep_colons, priority=400)
    app.connect("missing-reference", link_exported)
