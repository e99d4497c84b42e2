"""The constants that move reported numbers, with their reasons. The manual tabulates them."""

## Reading the data

#: A numeric treatment of more values than this, other than consecutive codes, looks like a dose.
#: Few trials have more arms.
MOST_DOSES = 8
#: Rows with counts are repeated up to this many copies in all. Past that each is kept once,
#: with its count, and the knots and scales of the formula come from this many even copies.
REPEATED_ROWS = 100_000
#: A long table may have this many copies of a row on average instead.
REPEATS_OF_A_ROW = 5
#: The arms' sizes contradict a known propensity at this two-sided level. It is low, since
#: every trial is tested and a lost row or two does no harm.
ALLOCATION_LEVEL = 1e-5
#: The rows of ``cbind()`` are tested for overdispersion if they leave this many degrees of
#: freedom. Fewer are the cells of a table, whose misfit is the model's.
OVERDISPERSION_DF = 20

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

## The default learner

#: "gam" chooses its basis and ridges on at most this many rows, and is then fitted to all.
TUNING_ROWS = 50_000
#: The ridges are updated this many times, after one update of the main effects alone.
RIDGE_UPDATES = 6
#: The ridge at which a spline or a product starts; a main effect starts at one.
FIRST_RIDGE = 30.0
#: Each updated ridge is multiplied by this, which asks more evidence of a block than its marginal
#: likelihood would. Empirical.
RIDGE_CAUTION = 1.5
#: The largest ridge on a main effect. Those are the likeliest confounders, so they are never
#: shrunk far. Empirical.
HEAVIEST_MAIN_RIDGE = 16.0
#: With a known propensity nothing confounds, and that bound only keeps the ridge finite.
TRIAL_MAIN_RIDGE = 1e4
#: The ridge on a factor's level in an observational study. A heavier one would leave its
#: confounding in. Empirical.
LEVEL_RIDGE = 0.2
#: The most that it may be in a binomial outcome model, where noise in the levels inflates the
#: odds ratio. Empirical.
BINOMIAL_LEVEL_RIDGE = 0.7
#: The same for Cox's model. Empirical.
COX_LEVEL_RIDGE = 2.0
#: A spline or product with fewer effective degrees of freedom than this is dropped.
LEAST_EFFECTIVE_DF = 0.1
#: Splines and products add at most about this many coefficients, and at most one for three rows.
MOST_BASIS_COLUMNS = 600
#: A spline has this many knots, at even quantiles from 2.5% to 97.5%.
SPLINE_KNOTS = 5
#: It gains a knot at each of these numbers of rows.
ROWS_FOR_A_KNOT = (4_000, 40_000)
#: The products of at most this many main effects, the strongest, are offered.
CROSSED_MAINS = 9
#: So are up to this many others whose score statistic passes 4 log(columns) + 4.
SCREENED_PRODUCTS = 12
#: The factors of a product are bounded at these quantiles, or it would multiply an outlier's
#: leverage.
PRODUCT_QUANTILES = (0.01, 0.99)
#: A level with less than this share of the rows enters no product.
COMMON_LEVEL = 0.05
#: A covariate stays as it is if its normal scores leave less than this share of its variance.
#: Empirical.
SYMMETRIC_SHARE = 0.06
#: From this share it is replaced by its normal scores, and in between by a blend. Empirical.
SKEWED_SHARE = 0.12
#: A value is an outlier if it lies this many times further from the median than every value
#: before it.
OUTLIER_GAP = 8.0
#: The fences for outliers are found from at most this many evenly spaced rows.
FENCE_ROWS = 20_000
#: The transformation of a skewed covariate is interpolated between at most this many values.
NORMAL_SCORE_KNOTS = 200

## Cross-fitting

#: The number of folds, where there are any and it is not given.
FOLDS = 5
#: repeats="auto" averages enough splits to cover about this many rows.
ROWS_OVER_SPLITS = 5_000
#: A cluster that holds more than this share of a factor's level is held out row by row, since
#: nothing else could predict that level.
OWNED_SHARE = 2 / 3
#: With a non-identity link, a held-out prediction of "glm" stays within this distance of the
#: fitted values. Only a gross outlier reaches it.
GLM_MARGIN = 5.0
#: The same for "gam".
GAM_MARGIN = 2.0
#: An outside learner's risks and rates are kept above this share of their mean, so that their
#: logarithms are finite.
PREDICTION_FLOOR = 0.02
#: "stack" weighs its learners over this many folds.
STACK_FOLDS = 3
#: A penalty's strength is chosen among this many values.
PENALTY_GRID = 30

## Leaving out

#: In a leave-one-out prediction a leverage is taken to be at most this, since a row that its own
#: fit passes through has no prediction without it.
MOST_LEVERAGE = 0.98
#: With a non-identity link, a leave-one-out prediction is kept within this distance of the range
#: of the fitted values, and the tuning's offset within it of zero. One Newton step overshoots
#: beyond it.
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
EXACT_DF_WORK = 5e7
#: Simultaneous intervals and adjusted p-values take the largest statistic in this many normal
#: draws, with a fixed seed. A 5% level is then right to 0.15 points.
MAXIMUM_DRAWS = 20_000
#: A score test leaves out a direction if the fitted model absorbs all but this share of its
#: information, as for a level that lacks an arm or has no events.
LEAST_INFORMATION = 1e-6
#: A simultaneous band's critical value is found over at most this many points.
BAND_POINTS = 2_000

## Ordinal outcomes

#: An ordinal outcome may have this many categories.
MOST_CATEGORIES = 1_000
#: The test of proportional odds lets an arm's log odds ratio follow a polynomial of at most this
#: degree over the cut-points. Up to five categories, that is any departure at all.
ODDS_TRENDS = 3

## Separation

#: If a fitted ratio is beyond this or its inverse, the regression on the terms as written is
#: checked for separation, which the learner's ridges could hide.
SUSPECT_RATIO = 20.0
#: That check is spared where the ratio's logarithm has a smaller standard error than this. A weak
#: ridge that held the ratio would by itself give more.
SUSPECT_ERROR = 0.25
#: Such a ratio is taken to be separated, too, if step two carries its logarithm this far beyond
#: the outcome model's. Empirical.
SUSPECT_DRIFT = 1.0
#: Unless those rows have coefficients of their own, they must be this share of all the rows. A few
#: at the end of a modifier's range only have wide intervals. Empirical.
SUSPECT_SHARE = 0.1
#: The signed roots of the likelihood ratio near which a profile is computed, on each side.
#: A cubic spline joins them.
PROFILE_ROOTS = (0.6, 1.3, 1.96, 2.6, 3.4, 4.4)
#: Under separation, at most this many distinct rows of modifiers get a profile interval.
MOST_PROFILES = 50

## Subgroups

#: In shrinkage, the half-Cauchy prior is taken at this many equally likely quantiles.
PRIOR_GRID = 12
#: A variable that stands out has a prior of one of these widths, in standard errors of the
#: overall effect. Empirical.
WIDE_PRIORS = (3.0, 12.0)
#: Only this many variables, the strongest, may stand out in pairs.
PAIRED_VARIABLES = 12
#: The mean of a variable's levels and the overall effect differ by at least this share of the
#: latter's variance.
LEAST_DIFFERENCE = 0.02
#: A number that is named as a subgroup is read as a factor if it has at most this many values.
MOST_LEVEL_VALUES = 8
#: A table's detectable interaction is found with this power, the custom in planning.
USUAL_POWER = 0.8
#: The events of a planned survival study fall at this many times.
PLANNING_TIMES = 200

## The search for a subgroup

#: A rule of one condition cuts a number at one of these quantiles, or at a quartile.
SINGLE_CUTS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
#: A rule of two cuts at the quartiles.
PAIRED_CUTS = (0.25, 0.5, 0.75)
#: How a level of 5% is shared among the trends, the rules of one condition and those of two. It
#: decides what the search finds most easily, and not how often it errs. Empirical.
SEARCH_LEVELS = (0.01, 0.01, 0.03)
#: The search is repeated under this many draws of random signs, with a fixed seed. A p-value of
#: 0.05 is then right to 0.003.
SEARCH_DRAWS = 4_000
#: Past this many units, they are summed into so many blocks, each unit with a fixed random sign.
SEARCH_UNITS = 1_000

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
#: For a gain's standard error, the benefit at the cut is averaged over this share of the rows on
#: each side.
GAIN_WINDOW = 0.05

## Tables and figures

#: On the absolute scale the effect curve is drawn in windows that each hold one over this number
#: of the rows. Narrower ones follow the effect more closely, and have wider intervals.
WINDOWS = 4
#: Each window starts one over this number of its width after the last.
WINDOW_STEPS = 4

## Diagnostics

#: The level of the tests behind a warning or a verdict.
CHECK_LEVEL = 0.05
#: That of a test which every such analysis runs unasked, so that sound data are seldom questioned.
WARNING_LEVEL = 0.001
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
#: diagnostics() worries from this share of rows in poor overlap.
EXTRAPOLATED_ROWS = 0.03
#: By chance the share 2 / (n + 1) of another sample falls outside the range of a study's n rows.
#: A warning needs this multiple of that share, beyond the one above.
RANGE_MARGIN = 2
#: A range of a covariate that an arm never reaches counts as poor overlap if it holds that share
#: of the rows, and the arm was due this many there.
GAP_EXPECTED = 10
#: It worries if weighting leaves less than this share of an arm's size.
EFFECTIVE_SHARE = 0.25
#: The customary bound on a standardised difference.
IMBALANCE = 0.1
#: It worries if a nuisance's held-out deviance is worse than a constant's by this share.
WORSE_THAN_CONSTANT = 0.03
#: That loss must also pass the cost of this many useless parameters, which a sound model can lose
#: in a small sample. Empirical.
IDLE_PARAMETERS = 15
#: It worries if the mean of the splits is uncertain by this many standard errors.
SPLIT_NOISE = 0.4
#: The test of curvature takes at most this many squares and products.
CURVATURE_TERMS = 21
#: For an E-value, an outcome is rare under this share, as VanderWeele and Ding advise.
RARE_SHARE = 0.15
#: The paper's algorithm warns with fewer clusters than this.
FEW_CLUSTERS = 30
#: In binomial and Cox models, fixed effects for levels of fewer rows than this bias the ratio,
#: and get a warning.
ROWS_FOR_A_LEVEL = 10
#: Under this p-value, a factor that given folds leave unadjusted for is taken to confound.
CONFOUNDING_LEVEL = 0.001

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

#: A factor of more levels, such as the site, is no line of a table of baseline characteristics.
MOST_BASELINE_LEVELS = 30
#: A report rounds a median to three digits, or to more until this share of the rows at most
#: lies between the two. Its methods give the cut itself.
MISPLACED_BY_ROUNDING = 0.01
#: A report has the risk difference at each cut-point of an ordinal scale of up to so many.
MOST_REPORTED_CATEGORIES = 12
