"""A model as versioned JSON. Reading one runs no code from it.

The layout is written out here field by field, so that it does not follow the classes
when they change. A new layout raises `VERSION`, and `_model` goes on reading the old.
"""

import hashlib
import json
import os
import secrets
from dataclasses import astuple
from pathlib import Path
from typing import Any

import numpy as np

from dina.errors import DinaError
from dina.families import as_family
from dina.families.base import Estimand
from dina.inference.covariance import Estimate
from dina.numerics.columns import Scaling
from dina.results import recipe
from dina.results.model import Model, Question
from dina.version import __version__

FORMAT = "dina-model"
VERSION = 1


def save(model: Model, path: str | os.PathLike[str]) -> None:
    """Write the file whole, or leave what was there."""
    body = _body(model)
    head = {"format": FORMAT, "version": VERSION, "written_by": __version__}
    text = json.dumps({**head, "sha256": _digest(body), "model": body}, allow_nan=False)
    target = Path(os.path.realpath(Path(path).expanduser()))
    draft = target.parent / f".{secrets.token_hex(8)}.tmp"
    try:
        with draft.open("x", encoding="ascii") as file:
            file.write(text + "\n")
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    except OSError as error:
        raise DinaError(
            f"Cannot save to {os.fspath(path)!r}: {error.strerror}."
        ) from None
    finally:
        if draft.exists():
            draft.unlink()


def load(path: str | os.PathLike[str]) -> Model:
    """Read a file, or say what is wrong with it."""
    name = repr(os.fspath(path))
    try:
        content = json.loads(Path(path).expanduser().read_bytes())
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
        if version != VERSION or content["sha256"] != _digest(content["model"]):
            raise ValueError("it has changed since it was saved")
        return _model(content["model"])
    except (
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        SyntaxError,
        RecursionError,
    ) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise DinaError(f"{name} is damaged: {cause}. Save the model again.") from None


def _digest(body: Any) -> str:
    return hashlib.sha256(json.dumps(body, sort_keys=True).encode()).hexdigest()


def _body(model: Model) -> dict[str, Any]:
    question, estimate = model.question, model.estimate
    return {
        "formula": question.formula,
        "family": question.family,
        "estimand": dict(zip(_ESTIMAND, astuple(question.estimand), strict=True)),
        "treatment": question.treatment,
        "arms": list(question.arms),
        "modifiers": recipe.write(question.modifiers),
        "centre": question.scaling.centre.tolist(),
        "scale": question.scaling.scale.tolist(),
        "average": model.average.tolist(),
        "constant": None if model.constant is None else model.constant.tolist(),
        "beta": estimate.beta.tolist(),
        "covariance": None if model.withheld else estimate.covariance.tolist(),
        "by_split": estimate.by_split.tolist(),
        "replicates": None
        if estimate.replicates is None
        else estimate.replicates.tolist(),
        "failed": estimate.failed,
        "facts": [list(fact) for fact in model.facts],
        "notes": list(model.notes),
        **{name: getattr(model, name) for name in _PLAIN},
    }


_ESTIMAND = ("effect", "ratio", "outcome", "binary")
_PLAIN = ("method", "inference", "nobs", "event_share", "withheld")


def _model(body: dict[str, Any]) -> Model:
    modifiers = recipe.read(body["modifiers"])
    columns = len(modifiers.terms.names)
    size = columns * (len(body["arms"]) - 1)

    def array(key: str, *shape: int) -> Any:
        return (
            None
            if body[key] is None
            else np.array(body[key], dtype=float).reshape(shape)
        )

    question = Question(
        formula=str(body["formula"]),
        family=as_family(str(body["family"])).name,
        estimand=Estimand(*(body["estimand"][name] for name in _ESTIMAND)),
        treatment=str(body["treatment"]),
        arms=tuple(body["arms"]),
        modifiers=modifiers,
        scaling=Scaling(array("centre", columns), array("scale", columns)),
    )
    estimate = Estimate(
        beta=array("beta", size),
        covariance=np.full((size, size), np.nan)
        if body["withheld"]
        else array("covariance", size, size),
        by_split=array("by_split", -1, size),
        replicates=array("replicates", -1, size),
        failed=int(body["failed"]),
    )
    return Model(
        question=question,
        estimate=estimate,
        average=array("average", columns),
        constant=array("constant", columns),
        facts=tuple((str(label), str(text)) for label, text in body["facts"]),
        notes=tuple(map(str, body["notes"])),
        **{name: body[name] for name in _PLAIN},
    )
