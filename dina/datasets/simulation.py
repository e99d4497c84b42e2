"""Synthetic data from the paper's models, with the true effect."""

from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd

from dina.errors import DinaError, choose, quoted, whole_number
from dina.families import FamilyLike, as_family
from dina.formula import limits
from dina.numerics.arrays import Floats, Ints

_BETA = np.array([1, 0.8, 0.7, 0.6, 0, 0])
_FOLLOW_UP = 1.2


@dataclass(frozen=True)
class _Scenario:
    confounded: bool
    heterogeneous: bool
    #: The two covariates whose product a linear model leaves out.
    omitted: tuple[int, int]


_SCENARIOS = {
    "main": _Scenario(confounded=True, heterogeneous=True, omitted=(0, 1)),
    "confounding": _Scenario(confounded=True, heterogeneous=False, omitted=(0, 0)),
    "noncollapsibility": _Scenario(
        confounded=False, heterogeneous=True, omitted=(0, 0)
    ),
    "both": _Scenario(confounded=True, heterogeneous=True, omitted=(0, 0)),
}


def simulate(
    family: FamilyLike = "gaussian",
    n: int = 1024,
    *,
    scenario: str = "main",
    arms: int = 2,
    censored: float | None = None,
    shape: float | None = None,
    seed: int | None = 0,
) -> pd.DataFrame:
    """Draw a synthetic study whose effect is known.

    Five covariates are uniform on [-1, 1]. In the main scenario the log odds of
    treatment is ``x1 - x2``, the control arm's natural parameter is
    ``-(x1 + x2 + x3) / 2 + 2 x1 x2``, and the effect is
    ``1 + 0.8 x1 + 0.7 x2 + 0.6 x3``. For counts the baseline is lower by 1, and the
    effect is 0.6 times that. The paper gives the form; the coefficients are ours.

    Parameters
    ----------
    family : str or family
        The outcome's family, as for `dina`.
    n : int
        The number of rows.
    scenario : {"main", "confounding", "noncollapsibility", "both"}
        The last three have ``2 x1**2`` in place of ``2 x1 x2``. "confounding" has a
        constant effect, and "noncollapsibility" a randomised treatment.
    arms : int
        The number of arms, with the control. Of K active arms, arm t has t / K of the log odds
        of treatment and of the effect.
    censored : float, optional
        For Cox, the share of the rows to censor, at uniform times. By default the censoring
        times are uniform on [0, 1.2], which censors about two thirds.
    shape : float, optional
        For Cox, the baseline cumulative hazard is ``t**shape / shape``; by default 2.
    seed : int or None
        The seed of the random numbers. None gives a new study each time.

    Returns
    -------
    DataFrame
        ``y`` (for Cox, ``time`` and ``event``), ``treat``, ``x1`` to ``x5``, and the
        true effect ``tau`` (``tau_1``, ``tau_2``, ... with several arms), which must be
        kept out of a formula's ``.``. ``attrs["beta"]`` lists the true coefficients,
        arm by arm.

    References
    ----------
    Gao and Hastie (2025). Estimating heterogeneous treatment effects for general
    responses. Biometrics 81(4):ujaf162.

    Examples
    --------
    >>> list(simulate("cox", 100, censored=0.5))
    ['time', 'event', 'treat', 'x1', 'x2', 'x3', 'x4', 'x5', 'tau']
    """
    family = as_family(family)
    name = scenario.replace("-", "") if isinstance(scenario, str) else scenario
    chosen = _SCENARIOS[choose("scenario", name, _SCENARIOS)]
    if whole_number("arms", arms, 2) > limits.ARMS:
        raise DinaError(f"arms={arms} is past the limit of {limits.ARMS}.")
    rng = np.random.default_rng(seed if seed is None else whole_number("seed", seed, 0))
    x = rng.uniform(-1, 1, (5, whole_number("n", n, 1)))
    dose = np.linspace(0, 1, arms)[:, None]
    utility = chosen.confounded * dose * (x[0] - x[1]) + rng.gumbel(size=(arms, n))
    treat = utility.argmax(axis=0)

    shift, factor = family.moderation
    beta = dose * factor * _BETA * (chosen.heterogeneous | (np.arange(6) == 0))
    tau = beta[:, :1] + beta[:, 1:] @ x
    baseline = (
        shift - x[:3].sum(axis=0) / 2 + 2 * x[chosen.omitted[0]] * x[chosen.omitted[1]]
    )
    drawn = family.draw(baseline + tau[treat, np.arange(n)], rng)
    if family.form:
        columns = _censor(drawn, censored, 2.0 if shape is None else shape, rng)
    elif censored is None and shape is None:
        columns = {"y": drawn}
    else:
        raise DinaError('censored and shape are for family="cox". Leave them out.')
    columns |= {"treat": treat, **{f"x{j + 1}": column for j, column in enumerate(x)}}
    columns |= {f"tau_{t}" if arms > 2 else "tau": tau[t] for t in range(1, arms)}
    frame = pd.DataFrame(columns)
    frame.attrs["beta"] = beta[1:].ravel().tolist()
    return frame


def _censor(
    hazard: Floats, share: float | None, shape: float, rng: np.random.Generator
) -> dict[str, Floats | Ints]:
    """Turn cumulative hazards into Weibull times, and censor them uniformly."""
    from scipy.optimize import brentq

    if not isinstance(shape, Real) or not 0.1 <= float(shape) <= 100:
        raise DinaError(f"shape must be a number from 0.1 to 100, not {quoted(shape)}.")
    if share is not None and not (isinstance(share, Real) and 0 <= float(share) < 1):
        raise DinaError(
            f"censored must be a share, from 0 to below 1, not {quoted(share)}."
        )
    time, longest = (float(shape) * hazard) ** (1 / float(shape)), _FOLLOW_UP
    if share:
        log = brentq(
            lambda c: np.minimum(time / np.exp(c), 1).mean() - share, -300, 300
        )
        longest = np.exp(log)
    end = np.inf if share == 0 else rng.uniform(0, longest, len(time))
    return {"time": np.minimum(time, end), "event": (time <= end).astype(int)}
