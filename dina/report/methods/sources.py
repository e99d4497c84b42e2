"""The works that the package's text cites."""

#: Each source, under the words that cite it.
_SOURCES = {
    "Altman 1998": "Altman DG. Confidence intervals for the number needed to treat. "
    "BMJ 1998;317:1309-1312.",
    "Barnard and Rubin 1999": "Barnard J, Rubin DB. Small-sample degrees of freedom with "
    "multiple imputation. Biometrika 1999;86:948-955.",
    "Bell and McCaffrey 2002": "Bell RM, McCaffrey DF. Bias reduction in standard errors for "
    "linear regression with multi-stage samples. Survey Methodology 2002;28:169-181.",
    "Binder 1983": "Binder DA. On the variances of asymptotically normal estimators from complex "
    "surveys. International Statistical Review 1983;51:279-292.",
    "Chernozhukov et al. 2025": "Chernozhukov V, Demirer M, Duflo E, Fernández-Val I. Generic "
    "machine learning inference on heterogeneous treatment effects in randomized experiments, "
    "with an application to immunization in India. Econometrica 2025;93:1121-1164.",
    "Cox 1972": "Cox DR. Regression models and life-tables. Journal of the Royal Statistical "
    "Society B 1972;34:187-220.",
    "Dahabreh et al. 2020": "Dahabreh IJ, Robertson SE, Steingrimsson JA, Stuart EA, Hernán MA. "
    "Extending inferences from a randomized trial to a new target population. Statistics in "
    "Medicine 2020;39:1999-2014.",
    "Fine and Gray 1999": "Fine JP, Gray RJ. A proportional hazards model for the subdistribution "
    "of a competing risk. Journal of the American Statistical Association 1999;94:496-509.",
    "Firth 1993": "Firth D. Bias reduction of maximum likelihood estimates. "
    "Biometrika 1993;80:27-38.",
    "Fisher et al. 2017": "Fisher DJ, Carpenter JR, Morris TP, Freeman SC, Tierney JF. "
    "Meta-analytical methods to identify who benefits most from treatments: daft, deluded, or "
    "deft approach? BMJ 2017;356:j573.",
    "Gao and Hastie 2025": "Gao Z, Hastie T. Estimating heterogeneous treatment effects for "
    "general responses. Biometrics 2025;81(4):ujaf162.",
    "Guo and He 2021": "Guo X, He X. Inference on selected subgroups in clinical trials. Journal "
    "of the American Statistical Association 2021;116:1498-1506.",
    "Heinze and Schemper 2001": "Heinze G, Schemper M. A solution to the problem of monotone "
    "likelihood in Cox regression. Biometrics 2001;57:114-119.",
    "Heinze and Schemper 2002": "Heinze G, Schemper M. A solution to the problem of separation "
    "in logistic regression. Statistics in Medicine 2002;21:2409-2419.",
    "Hemerik et al. 2020": "Hemerik J, Goeman JJ, Finos L. Robust testing in generalized linear "
    "models by sign flipping score contributions. Journal of the Royal Statistical Society B "
    "2020;82:841-864.",
    "Higgins and Thompson 2002": "Higgins JPT, Thompson SG. Quantifying heterogeneity in a "
    "meta-analysis. Statistics in Medicine 2002;21:1539-1558.",
    "Hosmer and Lemeshow 1992": "Hosmer DW, Lemeshow S. Confidence interval estimation of "
    "interaction. Epidemiology 1992;3:452-456.",
    "Knapp and Hartung 2003": "Knapp G, Hartung J. Improved tests for a random effects "
    "meta-regression with a single covariate. Statistics in Medicine 2003;22:2693-2710.",
    "Knol and VanderWeele 2012": "Knol MJ, VanderWeele TJ. Recommendations for presenting analyses "
    "of effect modification and interaction. International Journal of Epidemiology "
    "2012;41:514-520.",
    "McCullagh 1980": "McCullagh P. Regression models for ordinal data. Journal of the Royal "
    "Statistical Society B 1980;42:109-142.",
    "Riley et al. 2020": "Riley RD, Debray TPA, Fisher D, et al. Individual participant data "
    "meta-analysis to examine interactions between treatment effect and participant-level "
    "covariates. Statistics in Medicine 2020;39:2115-2137.",
    "Robins and Rotnitzky 1992": "Robins JM, Rotnitzky A. Recovery of information and adjustment "
    "for dependent censoring using surrogate markers. In: Jewell NP, Dietz K, Farewell VT, eds. "
    "AIDS Epidemiology: Methodological Issues. Boston: Birkhäuser, 1992:297-331.",
    "Robins et al. 1994": "Robins JM, Rotnitzky A, Zhao LP. Estimation of regression "
    "coefficients when some regressors are not always observed. Journal of the American "
    "Statistical Association 1994;89:846-866.",
    "Rubin 1987": "Rubin DB. Multiple Imputation for Nonresponse in Surveys. "
    "New York: Wiley, 1987.",
    "Self and Mauritsen 1988": "Self SG, Mauritsen RH. Power/sample size calculations for "
    "generalized linear models. Biometrics 1988;44:79-86.",
    "van der Laan and Rubin 2006": "van der Laan MJ, Rubin D. Targeted maximum likelihood "
    "learning. International Journal of Biostatistics 2006;2(1):Article 11.",
    "VanderWeele and Ding 2017": "VanderWeele TJ, Ding P. Sensitivity analysis in observational "
    "research: introducing the E-value. Annals of Internal Medicine 2017;167:268-274.",
    "Westfall and Young 1993": "Westfall PH, Young SS. Resampling-Based Multiple Testing. "
    "New York: Wiley, 1993.",
    "Wood and Fasiolo 2017": "Wood SN, Fasiolo M. A generalized Fellner-Schall method for "
    "smoothing parameter optimization with application to Tweedie location, scale and shape "
    "models. Biometrics 2017;73:1071-1081.",
    "Yadlowsky et al. 2025": "Yadlowsky S, Fleming S, Shah N, Brunskill E, Wager S. Evaluating "
    "treatment prioritization rules via rank-weighted average treatment effects. Journal of the "
    "American Statistical Association 2025;120:38-51.",
}


def references(text: str) -> list[str]:
    """List the sources that a text cites, as "Cox 1972" or as "Cox (1972)"."""
    return [
        source for words, source in _SOURCES.items() if words in text.replace(" (", " ")
    ]


def with_references(text: str) -> str:
    """Put below a text any sources that it cites."""
    cited = references(text)
    return "\n".join([text, "", "References", *cited]) if cited else text
