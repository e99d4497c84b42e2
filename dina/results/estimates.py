"""An estimate and a test as the fields of a saved model, in each version of the format."""

from dataclasses import replace
from typing import Any

import numpy as np

from dina.inference.df import DegreesOfFreedom, Imputed, Moments
from dina.inference.influence import Estimate
from dina.inference.profile import Profile, Separation
from dina.inference.tests import JointTest
from dina.numerics.arrays import Floats
from dina.results.recipe import array, counted, several, typed

_MOMENTS = ("axes", "leading", "diagonals", "squares", "unseen")
_PROFILE = ("contrast", "values", "roots")
_TEST = ("statistic", "pvalue", "df_denominator")


def write(estimate: Estimate) -> dict[str, object]:
    """Give the fields of an estimate."""
    df, separation = estimate.df, estimate.separation
    return {
        "beta": estimate.beta.tolist(),
        "covariance": None
        if np.isnan(estimate.covariance).all()
        else estimate.covariance.tolist(),
        "by_split": estimate.by_split.tolist(),
        "replicates": _listed(estimate.replicates),
        "failed": estimate.failed,
        "reference": {
            "moments": df.moments
            and {name: _listed(getattr(df.moments, name)) for name in _MOMENTS},
            "most": _finite(df.most),
            "scaled": df.scaled,
            "joint_factor": df.joint_factor,
            "imputed": df.imputed
            and {"frames": df.imputed.frames, "between": df.imputed.between.tolist()},
        },
        "undetermined": _listed(estimate.undetermined),
        "separation": separation
        and {
            "beta": separation.beta.tolist(),
            "aliased": separation.aliased.tolist(),
            "profiles": [
                {name: getattr(profile, name).tolist() for name in _PROFILE}
                for profile in separation.profiles
            ],
        },
    }


def read(body: dict[str, Any], size: int, version: int) -> Estimate:
    """Take each field by its type and size."""
    covariance = np.full((size, size), np.nan)
    if body["covariance"] is not None:
        covariance = array(body["covariance"], size, size)
        if not _is_covariance(covariance):
            raise ValueError(
                "its covariance matrix cannot be one, since a covariance is too large for its "
                "variances"
            )
    estimate = Estimate(
        array(body["beta"], size),
        covariance,
        _vectors(body, "by_split", 1, size),
        None if body["replicates"] is None else _vectors(body, "replicates", 2, size),
        counted(body, "failed", 0),
    )
    # Version 1 had normal intervals, and keeps them.
    if version > 1:
        estimate = replace(estimate, df=_df(body["reference"], covariance, version))
    if version > 2 and body["undetermined"] is not None:
        separation = body["separation"] and _separation(body["separation"], size)
        estimate = replace(
            estimate,
            undetermined=_vectors(body, "undetermined", 1, size),
            separation=separation or None,
        )
    return estimate


def write_test(test: JointTest) -> dict[str, object]:
    """Give the fields of a score test."""
    return {"df": test.df, **{name: _finite(getattr(test, name)) for name in _TEST}}


def read_test(body: dict[str, Any]) -> JointTest:
    """Take the fields of a score test."""
    statistic, p, denominator = (
        absent if body[name] is None else typed(body[name], float)
        for name, absent in zip(_TEST, (np.nan, np.nan, np.inf), strict=True)
    )
    if p < 0 or p > 1:
        raise ValueError("its p-value is not between 0 and 1")
    return JointTest(statistic, counted(body, "df", 0), p, denominator, score=True)


def _listed(values: Floats | None) -> list[object] | None:
    return None if values is None else values.tolist()


def _finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def _df(body: dict[str, Any], covariance: Floats, version: int) -> DegreesOfFreedom:
    moments, most, imputed, size = (
        body["moments"],
        body["most"],
        body["imputed"],
        len(covariance),
    )
    if version == 2:
        body = body | {"scaled": False, "joint_factor": body["steadiness"]}
    if imputed is not None:
        imputed = Imputed(
            counted(imputed, "frames", 2),
            array(imputed["between"], size, size),
            covariance,
        )
    if moments is not None:
        axes = _vectors(moments, "axes", 0, size)
        rank, lead = len(axes), int(len(typed(moments["leading"], list)) ** 0.5)
        if lead > rank:
            raise ValueError("its moments do not match its coefficients")
        unseen = moments["unseen"] if version > 2 else None
        moments = Moments(
            axes,
            array(moments["leading"], lead**2, lead**2),
            array(moments["diagonals"], rank, rank),
            array(moments["squares"], rank, rank),
            None if unseen is None else array(unseen, rank, rank),
        )
    df = DegreesOfFreedom(
        moments,
        np.inf if most is None else typed(most, float),
        typed(body["scaled"], bool),
        imputed,
        typed(body["joint_factor"], float),
    )
    if df.most < 0 or df.joint_factor < 1:
        raise ValueError("its degrees of freedom are not positive")
    return df


def _separation(body: dict[str, Any], size: int) -> Separation:
    def profile(entry: dict[str, Any]) -> Profile:
        values = array(entry["values"], -1)
        roots = array(entry["roots"], len(values))
        if len(values) < 3 or np.diff([values, roots]).min() <= 0:
            raise ValueError("a profile likelihood in it does not rise")
        return Profile(array(entry["contrast"], size), values, roots)

    profiles = tuple(map(profile, several(body["profiles"], dict)))
    return Separation(
        array(body["beta"], size), _vectors(body, "aliased", 0, size), profiles
    )


def _is_covariance(matrix: Floats) -> bool:
    """Bound each entry by its variances, with ample room for rounding."""
    errors = np.sqrt(np.maximum(matrix.diagonal(), 0))
    slack = 1e-8 * errors.max() + 1e-300
    return bool((np.abs(matrix) / 2 <= np.outer(errors + slack, errors + slack)).all())


def _vectors(body: dict[str, Any], key: str, least: int, size: int) -> Floats:
    """Take a list of vectors of coefficients."""
    vectors = several(body[key], list)
    if len(vectors) < least or any(len(vector) != size for vector in vectors):
        raise ValueError(f"its {key!r} is not {least} or more lists of {size} numbers")
    return array(vectors, len(vectors), size)
