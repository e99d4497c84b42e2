"""Treatment and one variable together: every cell against one reference, and the RERI (I6)."""

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
import pandas as pd

from dina.analyses.fit import Fit
from dina.analyses.frame import spec_of
from dina.analyses.measured import measure_if_any
from dina.analyses.model import EffectSpec
from dina.analyses.refit import FrameRefit
from dina.analyses.subgroups import arms
from dina.analyses.subgroups.absolute import differences
from dina.analyses.subgroups.estimates import Modification, RefitRecord
from dina.analyses.subgroups.setting import Setting
from dina.analyses.subgroups.variables import Grouping
from dina.design.inputs import Time
from dina.errors import DinaError, listing, warn
from dina.estimation.effect import DivergenceError
from dina.inference.influence import Estimate, Influence, infer
from dina.inference.intervals import check_alpha, contrast_table, interval_table
from dina.inference.regression import regression_influence
from dina.measures.base import Measure
from dina.numerics.arrays import Floats
from dina.numerics.groups import indicators


@dataclass(frozen=True, eq=False)
class JointEffects:
    """What Knol and VanderWeele's table says.

    Attributes
    ----------
    figures
        For each active arm, tables by level: the "reference cell" and the "treated cell" against
        the first level's reference arm; the "level effect" in the treated; the treatment's
        "effect" and its "interaction"; and for ratios the "reri".
    described
        For each active arm, the counts and the absolute effects by level.
    """

    spec: EffectSpec
    setting: Setting
    variable: Grouping
    measure: Measure | None
    alpha: float
    figures: list[dict[str, pd.DataFrame]]
    described: list[pd.DataFrame]
    refit: RefitRecord


def joint_effects(
    fit: Fit, variable: Grouping, time: Time | None, alpha: float
) -> JointEffects:
    """Fit each level's main effect and treatment effect, on a baseline that they share."""
    design, size, alpha = fit.design, len(variable.levels), check_alpha(alpha)
    spec, measure = spec_of(design), measure_if_any(design, time)
    if size < 2:
        raise DinaError(
            f"{variable.name!r} has one level. Choose a variable that varies."
        )
    modifiers = [1.0 * indicators(codes, size) for codes in variable.codes]
    modification = Modification.of(fit, modifiers, np.ones((1, size)))
    effects = modification.fitted
    joint = infer([_influence(refit, variable) for refit in modification.refit.frames])
    finite = effects.estimate.estimable(np.eye(len(effects.estimate.beta)))
    finite = np.all(finite.reshape(-1, size), axis=0)
    if not finite.all():
        levels = listing(compress(variable.shown[1], ~finite))
        warn(
            f"The effect is infinite or not estimable in {levels}, "
            "so the figures that need its cells are left out. Merge levels."
        )
    pairs, figures = spec.pairs(None), []
    for pair in pairs:
        contrasts = effects.contrasts(pair)
        tau = np.vstack([contrasts, np.zeros((size, size))])
        main = np.eye(len(tau), size, -len(contrasts))
        main -= main[:, :1]
        cells = {
            "reference cell": main,
            "treated cell": main + tau,
            "level effect": main + tau - tau[:, :1],
        }
        tables = {
            name: contrast_table(joint, columns, alpha, ratio=False)
            for name, columns in cells.items()
        }
        if spec.estimand.ratio:
            tables["reri"] = _reri(joint, main, tau, alpha)
        for table in tables.values():
            table[~(finite & finite[0])] = np.nan
        for name, columns in (
            ("effect", contrasts),
            ("interaction", contrasts - contrasts[:, :1]),
        ):
            tables[name] = contrast_table(effects.estimate, columns, alpha, ratio=False)
        # The first level is what the others are compared with.
        figures.append(
            {
                name: table if name in ("effect", "treated cell") else table[1:]
                for name, table in tables.items()
            }
        )
    absolute = differences(
        fit, variable.codes, size, pairs, measure, alpha, compared=True
    )
    described = list(
        map(pd.DataFrame.join, arms.by_arm(fit, variable, pairs), absolute)
    )
    return JointEffects(
        spec,
        Setting.of(design),
        variable,
        measure,
        alpha,
        figures,
        described,
        modification.record,
    )


def _influence(refit: FrameRefit, variable: Grouping) -> Influence:
    """Give the influence on the treatment effects, and after them on the main effects."""
    frame = refit.frame
    model = frame.outcome_model(refit.sample, refit.rows)
    if len(model.to_main_effects) < len(variable.levels) - 1:
        raise DinaError(
            f"The strata already part the levels of {variable.name!r}, so it has no effect of its "
            "own to set beside the treatment's. Use subgroups(), or take it out of strata()."
        )
    plan = (
        refit.plan
        if frame.is_regression
        else replace(refit.plan, regression="corrected")
    )
    joint = regression_influence(model, frame.design.family, plan, model.to_slopes)
    if not frame.is_regression:
        with suppress(DivergenceError):
            effect, size = refit.influence(), len(model.beta)
            joint.by_split[0, :size] = effect.by_split.mean(axis=0)
            joint.contributions[:size] = effect.contributions
    return joint


def _reri(joint: Estimate, main: Floats, tau: Floats, alpha: float) -> pd.DataFrame:
    """Give the relative excess risk due to interaction, by the delta method."""
    logs = np.array([main + tau, main, np.broadcast_to(tau[:, :1], tau.shape)])
    signed = np.exp(np.clip(joint.beta @ logs, -50, 50)) * [[1], [-1], [-1]]
    _, se, df = joint.of((logs * signed[:, None]).sum(axis=0))
    return interval_table(signed.sum(axis=0) + 1, se, df, alpha, ratio=False)
