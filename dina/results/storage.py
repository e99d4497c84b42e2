"""A model as versioned JSON. Reading one runs no code from it.

The layout is written out here field by field, so that it does not follow the classes
when they change. A new layout raises `VERSION`, and `_model` goes on reading the old.
"""

import hashlib
import json
import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from dina.analyses.model import EffectSpec, Model
from dina.design.codebook import Codebook
from dina.errors import DinaError, quoted
from dina.families import as_family
from dina.families.base import Estimand
from dina.formula import limits
from dina.numerics.columns import Scaling
from dina.report.files import Destination, write
from dina.results import estimates, migration, recipe
from dina.results.recipe import array, counted, several, typed
from dina.version import __version__

FORMAT = "dina-model"
VERSION = 3


def save(model: Model, path: Destination) -> None:
    """Write the file whole, or leave what was there."""
    body = _body(model)
    head = {"format": FORMAT, "version": VERSION, "written_by": __version__}
    try:
        content = {**head, "sha256": _digest(body), "model": body}
        text = json.dumps(content, allow_nan=False)
    except ValueError:
        raise DinaError(
            "This fit cannot be saved, since some of its numbers are not finite. Rescale "
            "the outcome and the modifiers and refit, or keep the fit with pickle."
        ) from None
    write(path, text + "\n", "save to")


def load(path: Destination) -> Model:
    """Read a file or a buffer, or say what is wrong with it."""
    if not (isinstance(path, str | os.PathLike) or hasattr(path, "read")):
        raise DinaError(
            f"path must be the name of a file, or a buffer, not {quoted(path)}."
        )
    name = "The buffer"
    try:
        if isinstance(path, str | os.PathLike):
            name = repr(os.fspath(path))
            content = json.loads(
                Path(path).expanduser().read_bytes(), parse_constant=_refuse
            )
        else:
            content = json.loads(path.read(), parse_constant=_refuse)
    except OSError as error:
        raise DinaError(f"Cannot read {name}: {error.strerror}.") from None
    except (ValueError, RecursionError):
        raise DinaError(
            f"{name} is damaged, or is no saved model: it is not valid JSON."
        ) from None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise DinaError(f"{name} is not a model saved by dina.")
    version = content.get("version")
    if isinstance(version, int) and version > VERSION:
        raise DinaError(
            f"{name} has format version {version}, which is newer than this dina reads "
            f"({VERSION}). Upgrade dina."
        )
    try:
        if version not in range(1, VERSION + 1) or content["sha256"] != _digest(
            content["model"]
        ):
            raise ValueError("it has changed since it was saved")
        return _model(content["model"], content["version"])
    # Whatever goes wrong with a file's content is the file's fault.
    except Exception as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise DinaError(
            f"{name} is damaged: {cause}. Restore a copy, or fit and save it again."
        ) from None


def _refuse(constant: str) -> None:
    """Python's reader takes NaN and Infinity, which are not JSON and are never written."""
    raise ValueError(constant)


def _digest(body: object) -> str:
    return hashlib.sha256(json.dumps(body, sort_keys=True).encode()).hexdigest()


def _body(model: Model) -> dict[str, object]:
    spec = model.spec
    return {
        "formula": spec.formula,
        "family": spec.family,
        "estimand": {name: getattr(spec.estimand, name) for name in _ESTIMAND},
        "treatment": spec.treatment,
        "arms": _tagged(spec.arms),
        "modifiers": _tagged(recipe.write(spec.modifiers)),
        "centre": spec.scaling.centre.tolist(),
        "scale": spec.scaling.scale.tolist(),
        "average": model.average.tolist(),
        "constant": None if model.constant is None else model.constant.tolist(),
        **estimates.write(model.estimate),
        "overall": model.overall and estimates.write(model.overall),
        "heterogeneity": model.heterogeneity
        and estimates.write_test(model.heterogeneity),
        "labels": _labels(spec),
        "methods": model.methods,
        "facts": [list(entry) for entry in model.header],
        "notes": list(model.notes),
        **{name: getattr(model, name) for name in _PLAIN},
    }


def _labels(spec: EffectSpec) -> dict[str, object]:
    """Give the labels of what a saved model can show, and no others."""
    factors = (factor.label for factor in spec.modifiers.terms.factors)
    shown = [spec.treatment, spec.marked[0], spec.time or "", *factors]
    book = spec.codebook.only(filter(None, shown))
    return {
        "variables": book.variables,
        "values": book.values,
        "literal": sorted(book.literal),
        "time": spec.time,
    }


def _labelled(spec: EffectSpec, saved: dict[str, Any]) -> EffectSpec:
    def texts(entries: Any) -> dict[str, str]:
        return {key: typed(text, str) for key, text in typed(entries, dict).items()}

    book = Codebook(
        texts(saved["variables"]),
        {key: texts(labels) for key, labels in typed(saved["values"], dict).items()},
        frozenset(several(saved["literal"], str)),
    )
    time = None if saved["time"] is None else typed(saved["time"], str)
    return replace(spec, codebook=book, time=time)


_ESTIMAND = ("effect", "ratio", "outcome", "binary")
_PLAIN = ("method", "inference", "nobs", "event_share", "withheld")


def _tagged(value: object) -> object:
    """Write an infinite label, which JSON lacks, as a recipe writes such a constant."""
    return json.loads(
        json.dumps(value), parse_constant=lambda text: {"float": str(float(text))}
    )


def _untagged(value: object) -> Any:
    def number(entry: dict[str, Any]) -> Any:
        infinite = entry in ({"float": "inf"}, {"float": "-inf"})
        return recipe.decode(entry) if infinite else entry

    return json.loads(json.dumps(value), object_hook=number)


def _share(
    saved: Any, estimand: Estimand, header: tuple[tuple[str, str], ...]
) -> float | None:
    """Take the share of events, on which an E-value depends."""
    if saved is None and estimand.is_share:
        # Early files of a fraction have its mean only in the summary's line for each arm.
        matches = (
            re.search(r": n = ([\d,]+), mean (\S+)$", text) for _, text in header
        )
        arms = [
            (int(match[1].replace(",", "")), float(match[2]))
            for match in matches
            if match
        ]
        if not arms:
            raise ValueError("it lacks its share of events")
        saved = sum(n * mean for n, mean in arms) / sum(n for n, _ in arms)
    # Version 1 could round a share to just over one.
    if saved is not None and not 0 <= typed(saved, float) < 1 + 1e-9:
        raise ValueError("its share of events is not between 0 and 1")
    return saved


def _model(body: dict[str, Any], version: int) -> Model:
    """Take each field by its type and size, so that nothing fails later."""
    read = migration.modifiers if version == 1 else recipe.read
    modifiers = read(_untagged(body["modifiers"]) if version > 1 else body["modifiers"])
    arms = recipe.labels(_untagged(body["arms"]))
    columns = len(modifiers.terms.names)
    size = columns * (len(arms) - 1)
    if not 0 < size <= limits.EFFECT_COEFFICIENTS or len(arms) > limits.ARMS:
        raise ValueError("it has no coefficients, or is past the limit on them")

    def optional(key: str, kind: type, source: dict[str, Any] = body) -> Any:
        return None if source[key] is None else typed(source[key], kind)

    estimand, withheld = body["estimand"], optional("withheld", str)
    scaling = Scaling(array(body["centre"], columns), array(body["scale"], columns))
    if scaling.scale.min() <= 0:
        raise ValueError("a modifier's scale is not positive")
    spec = EffectSpec(
        formula=typed(body["formula"], str),
        family=as_family(typed(body["family"], str)).name,
        estimand=Estimand(
            typed(estimand["effect"], str),
            optional("ratio", str, estimand),
            typed(estimand["outcome"], str),
            typed(estimand["binary"], bool),
            # The file has no flag of its own for this.
            fraction=estimand["ratio"] == "odds ratio" and not estimand["binary"],
        ),
        treatment=typed(body["treatment"], str),
        arms=arms,
        modifiers=modifiers,
        scaling=scaling,
    )
    if version > 2:
        spec = _labelled(spec, body["labels"])
    estimate = estimates.read(body, size, version)
    if not withheld and np.isnan(estimate.covariance).any():
        raise ValueError("it lacks its covariance matrix")
    overall, test = body.get("overall"), body["heterogeneity"] if version > 2 else None
    if overall is not None and version < 3:
        overall = overall | {
            "by_split": [overall["beta"]],
            "replicates": None,
            "failed": 0,
        }
    pairs = (several(entry, str) for entry in several(body["facts"], list))
    header = tuple((label, text) for label, text in pairs)
    return Model(
        spec=spec,
        estimate=estimate,
        average=array(body["average"], columns),
        constant=None if body["constant"] is None else array(body["constant"], columns),
        method=typed(body["method"], str),
        inference=typed(body["inference"], str),
        nobs=counted(body, "nobs", 1),
        event_share=_share(body["event_share"], spec.estimand, header),
        header=header,
        notes=several(body["notes"], str),
        withheld=withheld,
        overall=None
        if overall is None
        else estimates.read(overall, len(arms) - 1, version),
        heterogeneity=None if test is None else estimates.read_test(test),
        methods=optional("methods", str) if version > 2 else None,
    )
