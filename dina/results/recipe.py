"""The recipe for a model's modifier columns, to and from plain JSON values."""

from typing import Any

import numpy as np

from dina.errors import DinaError
from dina.formula.expressions import Expression
from dina.formula.interpreter import foreign, unsupported
from dina.formula.terms import Coded, ColumnType, Modifiers, Terms


def write(modifiers: Modifiers) -> dict[str, Any]:
    """Describe the recipe, or refuse one that another process could not follow."""
    modifiers.require_row_wise()
    terms, factors = modifiers.terms, modifiers.terms.factors

    def coded(one: Coded) -> dict[str, Any]:
        return {
            "factor": factors.index(one.factor),
            "names": list(one.names),
            "levels": None if one.levels is None else list(one.levels),
            "matrix": None if one.matrix is None else one.matrix.tolist(),
        }

    return {
        "columns": {
            name: {
                "kind": kind.kind,
                "levels": list(kind.levels),
                "ordered": kind.ordered,
            }
            for name, kind in modifiers.types.items()
        },
        "factors": list(map(_write_factor, factors)),
        "intercept": terms.intercept,
        "labels": list(terms.labels),
        "terms": [[list(map(coded, one)) for one in term] for term in terms.products],
    }


def read(saved: dict[str, Any]) -> Modifiers:
    """Rebuild the recipe, with known transforms alone."""
    factors = list(map(_read_factor, saved["factors"]))

    def coded(one: dict[str, Any]) -> Coded:
        factor, names = factors[one["factor"]], tuple(map(str, one["names"]))
        if one["levels"] is None:
            return Coded(factor, names)
        matrix = np.array(one["matrix"], dtype=float).reshape(
            len(names), len(one["levels"])
        )
        return Coded(factor, names, tuple(one["levels"]), matrix)

    products = tuple(
        tuple(tuple(map(coded, one)) for one in term) for term in saved["terms"]
    )
    types = {
        name: ColumnType(kind["kind"], tuple(kind["levels"]), kind["ordered"])
        for name, kind in saved["columns"].items()
    }
    return Modifiers(
        Terms(bool(saved["intercept"]), tuple(saved["labels"]), products), types
    )


def _write_factor(factor: Expression) -> dict[str, Any]:
    try:
        constants = {
            name: value
            for name, value in factor.captured.items()
            if not callable(value)
        }
        if name := _unknown(factor, constants):
            raise TypeError(name)
        return {
            "code": factor.code,
            "columns": list(factor.columns),
            "constants": _encode(constants),
            "state": _encode(factor.state),
        }
    except TypeError as error:
        raise DinaError(
            f"The modifier {factor.label} needs {error}, which is not among the known "
            "transforms, and a saved model holds no code. Compute the term as a column "
            "of the data and refit, or keep the fit with pickle."
        ) from None


def _read_factor(saved: dict[str, Any]) -> Expression:
    constants = _decode(saved["constants"])
    factor = Expression(
        saved["code"], tuple(saved["columns"]), constants, _decode(saved["state"])
    )
    if name := _unknown(factor, constants):
        raise ValueError(f"it asks for {name}, which is not a known transform")
    return factor


def _unknown(factor: Expression, constants: dict[str, Any]) -> str | None:
    names = {*constants, *(f"_column{i}_" for i in range(len(factor.columns)))}
    return unsupported(factor.tree) or foreign(factor.tree, names)


def _encode(value: Any) -> Any:
    """Tag what JSON would lose: arrays, tuples, keys that are not text, infinities."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not np.isfinite(value):
        return {"float": str(value)}
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, list):
        return list(map(_encode, value))
    if isinstance(value, tuple):
        return {"tuple": list(map(_encode, value))}
    if isinstance(value, np.ndarray):
        return {"array": _encode(value.tolist())}
    if isinstance(value, dict):
        return {"dict": [[_encode(key), _encode(item)] for key, item in value.items()]}
    raise TypeError(f"a {type(value).__name__}")


def _decode(value: Any) -> Any:
    match value:
        case list():
            return list(map(_decode, value))
        case {"float": text}:
            return float(text)
        case {"tuple": items}:
            return tuple(_decode(items))
        case {"array": items}:
            return np.array(_decode(items))
        case {"dict": pairs}:
            return dict(_decode(pairs))
    return value
