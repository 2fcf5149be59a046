"""Which scheme and which method a model or a metric gets. docs/which-method.md prints these tables."""

from collections.abc import Callable
from typing import Any

from sklearn.base import is_classifier

from .._choice import ALWAYS, ANY, OTHERWISE, Condition, Rule, Rules
from .._methods.hypothesis import Hypothesis
from .._methods.likelihood.limits import ProfileLikelihood
from .._methods.names import Builder, studentized_contrast
from .._methods.series import Autoregressive
from .._methods.union import Union
from ..intervals._interval import Interval
from ._coefficients import is_penalised, unwrap
from ._least_squares import LinearRefit
from ._metrics.bounded import BinomialScore, Bounded, CoupledBinomial, EffectiveBinomial
from ._metrics.class_means import SmoothedClasses
from ._metrics.function import FunctionMetric
from ._metrics.labels import LabelMetric, McNemarOfModels, UnconditionalOfModels
from ._metrics.losses import BoundedStudentized, MeanLoss, ProbabilityLoss, PseudoObservation
from ._metrics.metric import DifferenceRun
from ._metrics.slope import CalibrationSlope, SlopeLikelihood
from ._refit import BaseRefit, Refit, prediction
from ._restricted_wild import RestrictedWild
from ._robust import RobustT, wild_values

ROWS_PER_COEFFICIENT = 2  # with fewer, least squares leaves ridge too few residuals for the wild bootstrap


def default_scheme(refit: BaseRefit, resampler: Any, interval: Any) -> str:
    """The wild scheme serves plain least squares, unless the user names something that needs pairs."""
    named = resampler is not None or interval not in (None, "restricted_wild")
    if named or refit.sample.strata is not None or not isinstance(refit, LinearRefit):
        return "pairs"
    return (
        "pairs" if refit.solution.penalty.any() or refit.solution.basis.shape[1] >= refit.sample.n else "wild"
    )


def _leaves_residuals(h: Hypothesis) -> bool:
    refit: Any = h.statistic
    fit, sample = refit.solution, refit.sample
    return not fit.penalty.any() or (
        ROWS_PER_COEFFICIENT * fit.basis.shape[1] <= sample.n
        and not fit.units(sample).rest_on_one(fit.targets).any()
    )


def _restricted_wild(h: Hypothesis) -> Interval:
    refit: Any = h.statistic
    return RestrictedWild(refit.solution.units(refit.sample), refit.solution.targets)


def _likelihood(h: Hypothesis) -> Interval:
    refit: Any = h.statistic
    return ProfileLikelihood(refit.profiles)


def _classifies(refit: BaseRefit) -> bool:
    return isinstance(refit, Refit) and is_classifier(unwrap(refit.model)[1])


LEAST_SQUARES = Condition("least squares or ridge", lambda h: h.statistic.solution is not None)
BAND = Condition("a band", lambda h: getattr(h.statistic.function, "func", None) is prediction)
OWN_STATISTIC = Condition("your statistic", lambda h: h.statistic.function is not None)
CLASSIFIER = Condition("a classifier", lambda h: _classifies(h.statistic))
WILD = Condition("the wild scheme", lambda h: h.statistic.scheme == "wild")
PAIRS = Condition(
    "pairs, not in blocks", lambda h: h.statistic.scheme == "pairs" and h.resampler.independent_rows
)
PAIRS_IN_BLOCKS = Condition(
    "pairs in blocks", lambda h: h.statistic.scheme == "pairs" and not h.resampler.independent_rows
)
NO_BLOCKS = Condition("a term, not in blocks", lambda h: h.resampler.independent_rows)
PLAIN_LEAST_SQUARES = Condition(
    "least squares", lambda h: LEAST_SQUARES.holds(h) and not h.statistic.solution.penalty.any()
)
RESIDUALS_LEFT = Condition(
    f"no penalty; or {ROWS_PER_COEFFICIENT} rows a coefficient, none of which rests on one row or cluster",
    _leaves_residuals,
)
LIKELIHOOD = Condition(
    "the coefficients or the band of a Cox or logistic model without a penalty",
    lambda h: h.statistic.profiles is not None,
)
UNPENALISED = Condition("no penalty", lambda h: not is_penalised(unwrap(h.statistic.model)[1]))
WILD_REFITS = Condition("some refits give wild values", lambda h: wild_values(h.run))
_UNEQUAL = "that keeps its error rate when the errors differ in spread"
_BLOCKS = "blocks alone give too short an interval"
_BELL = "the refits scatter in about a bell shape"

# fmt: off
MODEL_RULES = Rules({
    "models of a series": [Rule(ANY, PAIRS_IN_BLOCKS, OTHERWISE, "{models}+autoregressive", _BLOCKS)],
    "models": [
        Rule(LIKELIHOOD, PAIRS, OTHERWISE, "likelihood", "that keeps its error rate even with few events"),
        Rule(LEAST_SQUARES, WILD, RESIDUALS_LEFT, "restricted_wild", _UNEQUAL),
        Rule(LEAST_SQUARES, PAIRS, RESIDUALS_LEFT, "t+restricted_wild", _UNEQUAL),
        Rule(BAND & CLASSIFIER, ANY, ALWAYS, "percentile", "that keeps a probability between 0 and 1"),
        Rule(BAND, ANY, ALWAYS, "t", _BELL),
        Rule(OWN_STATISTIC, ANY, ALWAYS, "percentile", "that assumes no shape for your statistic"),
        Rule(CLASSIFIER, ANY, UNPENALISED | WILD_REFITS, "robust_t",
             "resamples come nearer to separating the classes than new data would"),
        Rule(LEAST_SQUARES, ANY, ALWAYS, "t", _BELL),
        Rule(ANY, ANY, WILD_REFITS, "percentile", "a few wild refits would distort a standard error"),
        Rule(ANY, ANY, ALWAYS, "t", _BELL),
    ],
}, {"restricted_wild": _restricted_wild, "robust_t": lambda h: RobustT(),
    "autoregressive": lambda h: Autoregressive(), "likelihood": _likelihood}, one_for_all=True)

# For a term with several coefficients.
TERM_RULES = Rules({"terms": [
    Rule(LIKELIHOOD, NO_BLOCKS, ALWAYS, "likelihood", ""),
    Rule(PLAIN_LEAST_SQUARES, NO_BLOCKS, ALWAYS, "restricted_wild", ""),
    Rule(ANY, NO_BLOCKS, ALWAYS, "wald", ""),
]}, {})
# fmt: on


def _metric(words: str, holds: Callable[[Any], bool]) -> Condition:
    """A difference between models gets the method of the models."""
    return Condition(words, lambda h: holds(h.run.models.statistic if _compares(h) else h.statistic))


def _compares(h: Hypothesis) -> bool:
    return isinstance(h.run, DifferenceRun)


_METRIC_METHODS: dict[str, Builder] = {
    **dict.fromkeys(
        ("binomial", "mcnemar"), lambda h: McNemarOfModels() if _compares(h) else BinomialScore()
    ),
    "unconditional": lambda h: UnconditionalOfModels() if _compares(h) else BinomialScore(),
    "autoregressive": lambda h: Autoregressive(),
    "smoothed_classes": lambda h: SmoothedClasses(),
    "coupled_binomial": lambda h: CoupledBinomial() if _compares(h) else BinomialScore(),
    "effective_binomial": lambda h: CoupledBinomial() if _compares(h) else EffectiveBinomial(),
    "studentized_loss": lambda h: (
        studentized_contrast(h) if _compares(h) else BoundedStudentized.of(h.statistic)
    ),
    "likelihood": lambda h: RobustT() if _compares(h) else SlopeLikelihood(),
    "one_more_miss": lambda h: (
        studentized_contrast(h) if _compares(h) else Union(BoundedStudentized(), PseudoObservation())
    ),
}
RECALL = _metric("accuracy, or the recall of one class", lambda m: isinstance(m, LabelMetric) and m.is_recall)
PRECISION = _metric("the precision of one class", lambda m: m.outcomes(0) is not None)
OF_CLASSES = _metric(
    "a mean over three or more classes", lambda m: isinstance(m, LabelMetric) and m.is_mean_of_classes
)
BOUNDED = _metric("any metric of labels or of ranks", lambda m: isinstance(m, Bounded))
PROBABILITY_LOSS = _metric("log loss, Brier score", lambda m: isinstance(m, ProbabilityLoss))
LOSS = _metric("squared or absolute error, R²", lambda m: isinstance(m, MeanLoss))
SLOPE = _metric("calibration slope", lambda m: isinstance(m, CalibrationSlope))
OWN_METRIC = _metric("your function", lambda m: isinstance(m, FunctionMetric))
INDEPENDENT = Condition(
    "no clusters or blocks", lambda h: h.resampler.independent_rows and not h.design.clustered
)
BLOCKS = Condition("blocks", lambda h: not h.resampler.independent_rows)
_SHARE = "the score is a share of independent rows"

# fmt: off
METRIC_RULES = Rules({
    "metrics of a series": [Rule(ANY, BLOCKS, OTHERWISE, "{metrics}+autoregressive", _BLOCKS)],
    "metrics": [
        Rule(RECALL, INDEPENDENT, ALWAYS, "unconditional", _SHARE),
        Rule(PRECISION, INDEPENDENT, ALWAYS, "coupled_binomial", _SHARE),
        Rule(OF_CLASSES, ANY, OTHERWISE, "smoothed_classes", "resamples make a small class look certain"),
        Rule(BOUNDED, ANY, ALWAYS, "effective_binomial", "resamples alone look certain near a perfect score"),
        Rule(PROBABILITY_LOSS, ANY, ALWAYS, "one_more_miss", "a sure model may have been right by luck"),
        Rule(LOSS, ANY, ALWAYS, "studentized_loss", "that allows for the skewness of the errors"),
        Rule(SLOPE, ANY, ALWAYS, "likelihood", "the slope is that of a logistic model"),
        Rule(OWN_METRIC, BLOCKS, ALWAYS, "expanded", "dependent rows have no jackknife"),
        Rule(OWN_METRIC, ANY, ALWAYS, "expanded_bca", "that needs no formula for the standard error"),
    ],
}, _METRIC_METHODS, one_for_all=True, by_name=[
    Rule(RECALL, INDEPENDENT, ALWAYS, name, "") for name in ("binomial", "mcnemar")
])
# fmt: on
