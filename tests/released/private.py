"""The rule that leaves a release's tests of private names out.

Only `dina` and `dina.datasets` are public modules. A top-level statement is private if
it imports or names another, reads an attribute with a leading underscore, or uses what a
private statement defines, in its own file or in one that it imports. Such a statement is
blanked, and the rest of its file still runs.
"""

import ast
import re
from collections.abc import Collection, Iterator
from pathlib import Path

_UNDERSCORED = re.compile(r"_\w*[^\W_]")
_FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)
# Tests ask for a conftest's fixture without importing it, so they are skipped as they run.
_SKIPPING = (
    "import pytest; {0} = pytest.fixture(name='{0}')(lambda: pytest.skip('private'))"
)


class Pruner:
    """Blank the private statements of the Python files under a folder.

    Parameters
    ----------
    root
        The folder that the files import each other from.
    public
        The release's public names, such as ``dina.datasets.load``.
    """

    def __init__(self, root: Path, public: Collection[str]) -> None:
        self.root, self.public = root, public
        self.left_out: list[str] = []
        self._private: dict[Path, set[str]] = {}

    def prune(self, path: Path) -> set[str]:
        """Rewrite a file, once, and give the private names that it defined."""
        if path in self._private:
            return self._private[path]
        names = self._private[path] = set()
        source = path.read_text(encoding="utf-8")
        kept, blanked = ast.parse(source).body, []
        for statement in kept:
            if isinstance(statement, ast.Import | ast.ImportFrom):
                names.update(self._brought(statement))
        while found := [one for one in kept if self._is_private(one, names)]:
            kept = [one for one in kept if one not in found]
            blanked += found
            for one in found:
                if not isinstance(one, ast.Import | ast.ImportFrom):
                    names.update(_defined(one))
        lines = source.split("\n")
        for one in blanked:
            first = min(n.lineno for n in [one, *getattr(one, "decorator_list", [])])
            lines[first - 1 : one.end_lineno] = [""] * (one.end_lineno - first + 1)
            lines[first - 1] = self._stand_in(one)
            if getattr(one, "name", "").lower().startswith("test"):
                self.left_out.append(f"{path.relative_to(self.root)}::{one.name}")
        path.write_text("\n".join(lines), encoding="utf-8")
        return names

    def _stand_in(self, statement: ast.stmt) -> str:
        """Keep each name bound, so that another file can still import it."""
        decorators = getattr(statement, "decorator_list", [])
        if any("fixture" in re.findall(r"\w+", ast.unparse(d)) for d in decorators):
            return _SKIPPING.format(statement.name)
        if not isinstance(statement, ast.Import | ast.ImportFrom):
            return "; ".join(f"{name} = None" for name in _defined(statement))
        return "; ".join(
            f"{alias.asname or alias.name.replace('.', '_')} = None"
            if self._is_internal(target)
            else ast.unparse(type(statement)(**vars(statement) | {"names": [alias]}))
            for alias, target in _targets(statement)
        )

    def _is_internal(self, dotted: str) -> bool:
        parts = dotted.split(".")
        if parts[0] != "dina" or len(parts) == 1 or parts[1].startswith("__"):
            return False
        depth = 3 if parts[1] == "datasets" else 2
        return ".".join(parts[:depth]) not in self.public and "__all__" not in parts

    def _brought(self, statement: ast.Import | ast.ImportFrom) -> Iterator[str]:
        """Give the private names of an import, as the importing file spells them."""
        for alias, target in _targets(statement):
            bound = alias.asname or alias.name
            module, _, name = target.rpartition(".")
            if self._is_internal(target) or name in self._private_in(module):
                yield bound
            yield from (f"{bound}.{one}" for one in self._private_in(target))

    def _private_in(self, module: str) -> set[str]:
        path = self.root / f"{module.replace('.', '/')}.py"
        return self.prune(path) if path.is_file() else set()

    def _is_private(self, statement: ast.stmt, names: set[str]) -> bool:
        if isinstance(statement, ast.Import | ast.ImportFrom):
            return any(self._is_internal(target) for _, target in _targets(statement))
        if isinstance(statement, _FUNCTIONS):
            # A test's arguments are fixtures, unless a decorator gives them values.
            asked = {arg.arg for arg in statement.args.args}
            given = set(re.findall(r"\w+", _first_arguments(statement)))
            takes_fixtures = (
                statement.name.startswith("test") or statement.decorator_list
            )
            if takes_fixtures and names & (asked - given):
                return True
            names = names - asked - set(_stored(statement))
        return any(self._reaches_in(node, names) for node in ast.walk(statement))

    def _reaches_in(self, node: ast.AST, names: set[str]) -> bool:
        match node:
            case ast.Import() | ast.ImportFrom():
                return any(self._brought(node))
            case ast.Name(id=name, ctx=ast.Load()):
                return name in names
            case ast.Attribute(value=owner, attr=name):
                if _UNDERSCORED.fullmatch(name) and ast.unparse(owner) not in _OWN:
                    return True
                dotted = ast.unparse(node)
                plain = re.fullmatch(r"[\w.]+", dotted)
                return dotted in names or bool(plain and self._is_internal(dotted))
            # What monkeypatch is to replace.
            case ast.Constant(value=str(text)) if re.fullmatch(
                r"dina(\.\w+){2,}", text
            ):
                return self._is_internal(text)
        return False


# Their underscored attributes are not the package's.
_OWN = ("self", "os", "sys")


def _targets(statement: ast.Import | ast.ImportFrom) -> Iterator[tuple[ast.alias, str]]:
    module = getattr(statement, "module", None)
    for alias in statement.names:
        yield alias, f"{module}.{alias.name}" if module else alias.name


def _first_arguments(function: ast.FunctionDef | ast.AsyncFunctionDef) -> str:
    calls = [one for one in function.decorator_list if isinstance(one, ast.Call)]
    return " ".join(ast.unparse(call.args[0]) for call in calls if call.args)


def _stored(tree: ast.AST) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id


def _defined(statement: ast.stmt) -> list[str]:
    if isinstance(statement, (*_FUNCTIONS, ast.ClassDef)):
        return [statement.name]
    return list(_stored(statement))
