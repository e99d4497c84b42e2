"""Every constant that moves a reported number, with its reason.

The table in the manual's methods is made from this file. A heading is a comment that
begins with two signs, and a constant's reason is the comment above it.
"""

## Step one

#: The ridge on a standardised column that is not meant to be shrunk: a normal prior with a
#: standard deviation of about 3 on the link scale. It keeps a separated coefficient finite.
WEAK_RIDGE = 0.1
#: The ridge on an unpenalised coefficient, as a share of the sample's information. It is too
#: small to move an estimate, and stops one that would be infinite or undefined.
TRACE_RIDGE = 1e-10
#: A combination of coefficients is not estimable if the trace ridge supplies more than this
#: share of its information. Where the data determine it, the share is under 1e-5.
UNDETERMINED_SHARE = 1e-3
#: With k columns for n rows, "glm" adds the sample's information times (k / n) to this power to
#: each ridge. That is negligible below k = n / 3, and leaves residuals when k reaches n. Empirical.
CROWDING_POWER = 8
#: An estimated propensity is kept above this multiple of its arm's share, so that inverse
#: weights are finite.
PROPENSITY_FLOOR = 0.002
#: A factor of more levels than this is fitted without a column for each. The model is the same.
DENSE_LEVELS = 50
#: A stratum of at most this many rows is a matched set: too small to have a propensity or a
#: baseline risk of its own, and kept whole in folds and in the bootstrap.
SMALL_SET = 20

## Leaving out

#: In a leave-one-out prediction a leverage is taken to be at most this, since a row that its own
#: fit passes through has no prediction without it.
MOST_LEVERAGE = 0.98
#: With a non-identity link, a leave-one-out prediction is kept within this distance of the range
#: of the fitted values. One Newton step overshoots beyond it.
LEAVE_OUT_MARGIN = 1.0

## Step two

#: For Cox's V, each arm's Kaplan-Meier distribution of censoring is taken at this many equally
#: likely times.
CENSORING_NODES = 48
#: The refinement stops when no coefficient of a standardised modifier moves by more than this.
REFINEMENT_TOLERANCE = 1e-8
#: The refinement gives up, with a warning, after this many rounds. It usually takes five.
MOST_ROUNDS = 40
#: It gives up too if a round repeats more than this share of the move before it. The rounds would
#: then add up to over twice the first, and near separation they have no end.
RUNAWAY_RATE = 0.5
#: A bootstrap replicate is refined for this many rounds. Later ones move a replicate and the
#: estimate alike.
REPLICATE_ROUNDS = 3

## Covariance and degrees of freedom

#: A leverage within this distance of one is taken to be one, as a pseudo-inverse must.
LEVERAGE_TOLERANCE = 1e-5
#: With clusters, no interval is given where more than this share of the variance comes from one
#: cluster whose residuals the fit makes zero.
MOST_UNSEEN_SHARE = 0.2
#: No interval or test is given on fewer degrees of freedom. Exact ones are never under 1.
LEAST_DF = 0.6
#: The fourth moments behind the degrees of freedom are kept whole for this many coefficients.
#: Beyond them only those of squares are, or a saved model would grow as the fourth power.
LEADING_AXES = 12
#: Degrees of freedom are exact while that takes at most this many multiplications. Past it there
#: are so many units that the approximation moves no interval visibly.
EXACT_DF_WORK = 3e8
#: Simultaneous intervals and adjusted p-values take the largest statistic in this many normal
#: draws, with a fixed seed. A 5% level is then right to 0.15 points.
MAXIMUM_DRAWS = 20_000
#: A score test leaves out a direction if the fitted model absorbs all but this share of its
#: information, as for a level that lacks an arm or has no events.
LEAST_INFORMATION = 1e-6

## Separation

#: If a fitted ratio is beyond this or its inverse, the regression on the terms as written is
#: checked for separation, which the learner's ridges could hide.
SUSPECT_RATIO = 20.0
#: That check is spared where the ratio's logarithm has a smaller standard error than this. A weak
#: ridge that held the ratio would by itself give more.
SUSPECT_ERROR = 0.25
#: The signed roots of the likelihood ratio near which a profile is computed, on each side.
#: A cubic spline joins them.
PROFILE_ROOTS = (0.6, 1.3, 1.96, 2.6, 3.4, 4.4)
#: Under separation, at most this many distinct rows of modifiers get a profile interval.
MOST_PROFILES = 50

## Absolute effects

#: A stratum's hazard or odds are compared with the others' as if it had this many more events,
#: both seen and expected. That sets only the weights V, and the hazard past its follow-up.
STRATUM_PRIOR_EVENTS = 2.0
#: Cumulative incidence and restricted means are integrated over at most this many spans of time.
#: Without covariates the result is exact for any number.
SPANS = 48
#: Survival is withheld if more of the risk than this falls where no one of an arm, or of a
#: stratum, was followed.
MOST_EXTRAPOLATED = 0.02

## Tables and figures

#: On the absolute scale the effect curve is drawn in windows that each hold one over this number
#: of the rows. Narrower ones follow the effect more closely, and have wider intervals.
WINDOWS = 4
#: Each window starts one over this number of its width after the last.
WINDOW_STEPS = 4

## Diagnostics

#: The level of the tests behind a warning or a verdict.
CHECK_LEVEL = 0.05
#: An arm with fewer events than this gets a warning.
FEW_EVENTS = 5
#: A row is in poor overlap if some arm's propensity is under this multiple of that arm's share.
POOR_OVERLAP = 0.05
#: A fit warns if more than this share of the rows is in poor overlap.
POOR_OVERLAP_ROWS = 0.1
#: The terms are taken to determine the treatment if the propensity names the arm of all but
#: `PROPENSITY_FLOOR` of the rows, leaves less than this share of its variance unexplained, and
#: has over five rows to a column, so that chance cannot have done it.
LEAST_UNEXPLAINED = 0.2
#: A Poisson regression warns of a dispersion above this, if Pearson's test confirms it. At that
#: value a 5% test rejects 6.2% of the time.
OVERDISPERSION = 1.1

## Imputation

#: missing="impute" makes this many frames. With 30% of the information missing, their number
#: widens a standard error by under 1%.
IMPUTED_FRAMES = 20
#: The chained equations pass this many times over the columns with gaps, as mice does.
IMPUTATION_ROUNDS = 5
#: A gap takes the value of one of this many units with the nearest predictions, as in mice.
DONORS = 5
#: The ridge on the standardised predictors of an imputation, which keeps collinear ones solvable.
IMPUTATION_RIDGE = 0.1
#: Noise of this share of the predictions' standard deviation spreads the gaps over all the
#: donors that have one prediction.
MATCHING_NOISE = 0.02
