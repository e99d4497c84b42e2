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
    "Cox 1972": "Cox DR. Regression models and life-tables. Journal of the Royal Statistical "
    "Society B 1972;34:187-220.",
    "Fine and Gray 1999": "Fine JP, Gray RJ. A proportional hazards model for the subdistribution "
    "of a competing risk. Journal of the American Statistical Association 1999;94:496-509.",
    "Firth 1993": "Firth D. Bias reduction of maximum likelihood estimates. "
    "Biometrika 1993;80:27-38.",
    "Gao and Hastie 2025": "Gao Z, Hastie T. Estimating heterogeneous treatment effects for "
    "general responses. Biometrics 2025;81(4):ujaf162.",
    "Heinze and Schemper 2001": "Heinze G, Schemper M. A solution to the problem of monotone "
    "likelihood in Cox regression. Biometrics 2001;57:114-119.",
    "Heinze and Schemper 2002": "Heinze G, Schemper M. A solution to the problem of separation "
    "in logistic regression. Statistics in Medicine 2002;21:2409-2419.",
    "Hemerik et al. 2020": "Hemerik J, Goeman JJ, Finos L. Robust testing in generalized linear "
    "models by sign flipping score contributions. Journal of the Royal Statistical Society B "
    "2020;82:841-864.",
    "Higgins and Thompson 2002": "Higgins JPT, Thompson SG. Quantifying heterogeneity in a "
    "meta-analysis. Statistics in Medicine 2002;21:1539-1558.",
    "Knapp and Hartung 2003": "Knapp G, Hartung J. Improved tests for a random effects "
    "meta-regression with a single covariate. Statistics in Medicine 2003;22:2693-2710.",
    "McCullagh 1980": "McCullagh P. Regression models for ordinal data. Journal of the Royal "
    "Statistical Society B 1980;42:109-142.",
    "Riley et al. 2020": "Riley RD, Debray TPA, Fisher D, et al. Individual participant data "
    "meta-analysis to examine interactions between treatment effect and participant-level "
    "covariates. Statistics in Medicine 2020;39:2115-2137.",
    "Robins et al. 1994": "Robins JM, Rotnitzky A, Zhao LP. Estimation of regression "
    "coefficients when some regressors are not always observed. Journal of the American "
    "Statistical Association 1994;89:846-866.",
    "Rubin 1987": "Rubin DB. Multiple Imputation for Nonresponse in Surveys. "
    "New York: Wiley, 1987.",
    "Self and Mauritsen 1988": "Self SG, Mauritsen RH. Power/sample size calculations for "
    "generalized linear models. Biometrics 1988;44:79-86.",
}


def references(text: str) -> list[str]:
    """List the sources that a text cites, as "Cox 1972" or as "Cox (1972)"."""
    return [
        source for words, source in _SOURCES.items() if words in text.replace(" (", " ")
    ]


def with_references(text: str) -> str:
    """Put below a text the sources that it cites."""
    return "\n".join([text, "", "References", *references(text)])
