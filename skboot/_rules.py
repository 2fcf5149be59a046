"""Which resampler and which method a question gets. docs/which-method.md prints these tables.

Models and metrics have their rules in `models/_rules.py`.
"""

import math
from typing import NamedTuple

from ._choice import ALWAYS, ANY, OTHERWISE, Condition, Rule, Rules
from ._data.design import MANY_ROWS, Design
from ._data.sample import Sample
from ._data.units import may_change_state
from ._methods.correlation import MOST_PAIRS_ENUMERATED, is_perfect
from ._methods.hypothesis import Hypothesis
from ._methods.names import SPECIAL
from ._methods.permutation.thinning import MOST_KEPT
from ._methods.units.comparison import UnitComparison
from ._methods.units.quantiles import QuantileShares
from .resamplers._banks import BanksResampler
from .resamplers._bayesian import BayesianResampler
from .resamplers._beta_product import BetaProductResampler
from .resamplers._block import BlockResampler
from .resamplers._coarse import CoarseBetaProductResampler
from .resamplers._copula import CopulaResampler
from .resamplers._efron import EfronResampler
from .resamplers._kernel import KernelResampler
from .resamplers._resampler import Resampler
from .statistics._statistic import Statistic
from .statistics._survival import RestrictedMean

FEWEST_ARRANGEMENTS = 100  # with fewer, an exact test at 0.05 falls well short of that level and of its power
MOST_PERMUTED = 2000  # rows, pairs or clusters
FEWEST_IN_GROUP = 5  # rows in each of several groups, for permutation alone; or in one, for resampling
MOST_SKEW = 0.05  # of a contrast; a formula's tail of 0.025 is then wrong by about 0.004
MOST_UNEVEN = 0.2  # beyond this, tallies that ignore the strata would have the wrong skewness
FEWEST_SQUARES = 200  # units in a group, for a formula to judge its variance
SPARSE_TAIL = 5  # rows beyond a quantile, with fewer of which its limits lean on an assumed tail
AMPLE_TAIL = 100  # rows beyond a quantile
SMALL_STRATUM = 5  # resampling a stratum of m units loses a share 1 / m of its variance


def _family(words: str, *families: str) -> Condition:
    return Condition(words, lambda h: h.family in families)


def _resampler(*kinds: type) -> Condition:
    return Condition(
        " or ".join(f"`{kind.__name__}`" for kind in kinds), lambda h: isinstance(h.resampler, kinds)
    )


def _other_resampler(h: Hypothesis) -> Resampler | None:
    usual = default_resampler(h.statistic, h.statistic.sample)
    is_usual = isinstance(h.resampler, type(usual)) or isinstance(usual, type(h.resampler))
    return None if is_usual else usual


# Statistics.
MEAN, VARIANCE = _family("a mean", "mean"), _family("a variance", "spread")
PROPORTION, QUANTILE = _family('`"proportion"`', "proportion"), _family("a quantile", "quantile")
PEARSON, RANKS = _family("Pearson's r", "pearson"), _family("a rank correlation", "rank")
CORRELATION, CURVE = _family("a correlation", "pearson", "rank"), _family("a survival statistic", "survival")
FUNCTION = _family("a function", "callable")
MEASURED = Condition("any", (MEAN | VARIANCE | PROPORTION | QUANTILE | CORRELATION | CURVE | FUNCTION).holds)
SHARE = Condition("a share", lambda h: h.is_share)
PAIRED_SHARE = Condition("a mean of paired zeros and ones", lambda h: h.is_paired_share)
COMPLETE_QUANTILE = Condition("an uncensored quantile", lambda h: QUANTILE.holds(h) and not h.design.censored)
CENSORED_QUANTILE = Condition("a censored quantile", lambda h: QUANTILE.holds(h) and h.design.censored)
GUESSED_QUANTILE = Condition(
    'a censored quantile with `not_reached` other than `"infinite"`',
    lambda h: QUANTILE.holds(h) and h.statistic.assumes_an_ending(h.statistic.sample),
)
NO_QUANTILE = Condition("not a quantile", lambda h: h.comparison.groups.kind is not QuantileShares)
RESTRICTED_MEAN = Condition("a restricted mean", lambda h: isinstance(h.statistic, RestrictedMean))

# Designs.
ONE, TWO = (
    Condition("one sample", lambda h: not h.is_contrast),
    Condition("two samples", lambda h: h.is_contrast),
)
PLAIN = Condition("no strata or clusters", lambda h: h.design.plain)
NOT_PLAIN = Condition("strata or clusters", lambda h: not h.design.plain)
STRATA = Condition(
    "two or more strata", lambda h: any(g.statistic.sample.design.stratified for g in h.run.groups)
)
CLUSTERS = Condition("clusters", lambda h: h.design.clustered)
NO_CLUSTERS = Condition("no clusters", lambda h: not h.design.clustered)
BY_UNITS = Condition("permutable by units", lambda h: isinstance(h.comparison, UnitComparison))
PERMUTABLE = Condition("permutable", lambda h: h.comparison is not None and not BY_UNITS.holds(h))
SHARED_UNITS = Condition("units in several groups", lambda h: h.family == "units")
USUAL = Condition("the default resampler", lambda h: _other_resampler(h) is None)
SEVERAL = Condition(
    "several permutable groups",
    lambda h: PERMUTABLE.holds(h) and h.comparison.n_pairs > 1 and (ONE.holds(h) or USUAL.holds(h)),
)
UNITS = Condition(
    BY_UNITS.words,
    lambda h: (
        BY_UNITS.holds(h)
        and USUAL.holds(h)
        and (h.design.clustered or not (MEAN | PROPORTION).holds(h) or not h.is_share)
    ),
)
TALLIED = Condition(
    "permutable by units; or permutable, with the default resampler and no share",
    lambda h: UNITS.holds(h) or ((PERMUTABLE & USUAL).holds(h) and not h.is_share),
)
CHANGING = Condition(
    "units in several groups, with `entry`", lambda h: may_change_state(h.comparison.groups.sample)
)
SEVERAL_OF_UNITS = Condition(
    "several groups that are permutable by units", lambda h: UNITS.holds(h) and h.comparison.n_pairs > 1
)
UNUSUAL = Condition("another resampler than the default", lambda h: _other_resampler(h) is not None)
SERIES, SMOOTHED = _resampler(BlockResampler), _resampler(BanksResampler, BetaProductResampler)
FOR_PERCENTILES = SMOOTHED | _resampler(CopulaResampler, BayesianResampler)
DEPENDENT = Condition("your resampler for dependent rows", lambda h: not h.resampler.independent_rows)
INDEPENDENT = Condition("independent rows", lambda h: h.resampler.independent_rows)

# What the data are like.
FEW = Condition(
    f"fewer than {FEWEST_ARRANGEMENTS} arrangements",
    lambda h: h.comparison.log_arrangements < math.log(FEWEST_ARRANGEMENTS - 0.5),
)
# A formula cannot judge data without spread, and a test of ranks has the same few outcomes under any method.
VARYING = Condition("the values vary within the groups", lambda h: not h.comparison.is_flat(h.index))
SUITS_A_FORMULA = VARYING & Condition(
    "not superiority, a variance, or another quantile than the median",
    lambda h: (
        h.comparison.no_effect != 0.5 and not (VARIANCE.holds(h) or (QUANTILE.holds(h) and h.level != 0.5))
    ),
)
FEW &= SUITS_A_FORMULA
MANY = Condition(f"over {MOST_PERMUTED:,} units", lambda h: h.comparison.n_moving(h.index) > MOST_PERMUTED)
SMALL_GROUP = Condition(
    f"a group has fewer than {FEWEST_SQUARES} units",
    lambda h: h.comparison.groups.sizes.min() < FEWEST_SQUARES,
)
NOT_MANY = Condition(f"at most {MOST_PERMUTED:,} units", lambda h: not MANY.holds(h))
TINY_GROUP = Condition(
    f"a group has fewer than {FEWEST_IN_GROUP} units",
    lambda h: h.comparison.groups.sizes.sum(axis=0).min() < FEWEST_IN_GROUP,
)
CONFOUNDED = Condition(
    "the groups' shares differ between strata that are not adjusted for",
    lambda h: h.comparison.groups.is_confounded,
)
SKEWED = Condition(
    f"shuffles would give the contrast a skewness or excess kurtosis beyond {MOST_SKEW}",
    lambda h: h.tallies is not None and h.tallies.departure > MOST_SKEW,
)
UNEVEN = Condition(
    "adjusted for strata, and the groups have other shares in those that vary most",
    lambda h: h.tallies.unevenness > MOST_UNEVEN,
)
TINY_SAMPLE = Condition(
    f"fewer than {FEWEST_IN_GROUP} rows or clusters", lambda h: h.run.n_units < FEWEST_IN_GROUP
)
VAST = Condition(
    f"over {MANY_ROWS:,} units, or half as many in each of two groups",
    lambda h: min(group.n_units for group in h.run.groups) > MANY_ROWS // len(h.run.groups),
)
TIED_PAIRS = Condition("heavy ties in either variable", lambda h: h.has_tied_column)
SPARSE = Condition(
    f"no strata, and a group of at most {MOST_KEPT:,} rows has fewer than {SPARSE_TAIL} beyond the quantile",
    lambda h: (
        h.design.plain
        and (n := h.comparison.groups.sizes.min()) <= MOST_KEPT
        and n * min(h.level, 1 - h.level) < SPARSE_TAIL
    ),
)
AMPLE = Condition(
    f"each group has {AMPLE_TAIL} on both sides of the quantile", lambda h: h.rows_beyond >= AMPLE_TAIL
)
TIED = Condition("heavy ties", lambda h: h.is_tied)
AT_BOUND = Condition("an estimate is at an end of its range", lambda h: CURVE.holds(h) and h.is_at_bound)
COUNTABLE = Condition(
    f"at most {MOST_PAIRS_ENUMERATED} pairs, or a perfect correlation",
    lambda h: h.run.n_units <= MOST_PAIRS_ENUMERATED or is_perfect(h.run.estimate.value[0, 0]),
)
SMALL_STRATA = Condition(
    f"the strata hold at most {SMALL_STRATUM} rows or clusters on average",
    lambda h: h.design.stratified and h.run.degrees_of_freedom <= (1 - 1 / SMALL_STRATUM) * h.run.n_units,
)
SELF_ADJUSTING = Condition(
    "*default* and *general* lead to the same rule, and it is studentized or BCa",
    lambda h: (
        (rule := RULES.first(h, "general")) is RULES.first(h, "default")
        and rule is not None
        and rule.method not in ("percentile", "expanded")
    ),
)

_TOO_MANY = "too many rows to permute"
_EXACT = "that is exact when the labels do not matter"
FEW_ROWS = (
    "an exact test of so few rows has little power",
    "too few rows to permute",
    "With so few rows the formula assumes bell-shaped data, and a small p-value is rough.",
)
_FEW_UNITS = (
    "an exact test of so few units has little power",
    "too few units to permute",
    "With so few units the formula assumes bell-shaped data, and a small p-value is rough.",
)
_IN_TURN = "the states of a subject follow one another, and cannot be shuffled"
_TINY = "shuffles of so small a group give too short an interval"
_MANY_ROWS = ("shuffling so many rows is slow and gains little", _TOO_MANY)
_TALLIED = "with such skewed data or unequal groups a formula would err"
_THINNED = "a formula would err for so outlying a quantile of so small a group"
_UNCONDITIONAL = "that keeps its error rate even if an outcome is rare, and has more power than an exact test"
_AMPLE = ("with so many rows that agrees with shuffling, and is faster", _TOO_MANY)
_BLOCKS = "blocks alone give too short an interval"
_ASSUMED = "your rule for a quantile that is not reached needs the resampler's own interval"
_TOO_SHORT = "this resampler alone gives too short an interval in small samples"
_STEPS = "smoothing would put a limit between the values that the data can take"
_RARE = "a small sample often lacks the rare large values"
_CENSORING = "that allows for what censoring leaves unknown"
_SKEW = "that allows for skewness"
_BY_FORMULA = [
    Rule(ANY, UNITS & CHANGING, ALWAYS, "formula", _IN_TURN),
    Rule(NO_QUANTILE, UNITS, FEW, "formula", *_FEW_UNITS),
    Rule(ANY, UNITS, (MANY | CONFOUNDED) & SKEWED, "tallied_permutation", _TALLIED),
    Rule(ANY, UNITS, CONFOUNDED, "formula", "shuffles within such strata would not be centred on no effect"),
    Rule(
        ANY,
        UNITS,
        MANY,
        "formula",
        "shuffling so many units is slow and gains little",
        "too many units to permute",
    ),
]

# fmt: off
RULES: Rules = Rules({
    "special cases": [
        Rule(VARIANCE, SERIES & ONE, ALWAYS, "series_bonett", _BLOCKS),
        Rule(SHARE, SERIES, ALWAYS, "percentile+binomial", _BLOCKS),
        Rule(QUANTILE, SERIES, ALWAYS, "percentile+order_statistics", _BLOCKS),
        Rule(MEASURED, SERIES, ALWAYS, "percentile+autoregressive", _BLOCKS),
        Rule(ANY, DEPENDENT, ALWAYS, "{general}", "only your resampler knows how the rows are linked"),
        Rule(GUESSED_QUANTILE, SMOOTHED, TIED, "outward", _STEPS),
        Rule(GUESSED_QUANTILE, FOR_PERCENTILES, ALWAYS, "percentile", _ASSUMED),
        Rule(GUESSED_QUANTILE, ANY, ALWAYS, "{general}", _ASSUMED),
        Rule(VARIANCE, UNITS, CONFOUNDED & NOT_MANY, "formula+permutation",
             "shuffles within such strata are off centre, and the formula alone is too short"),
        Rule(VARIANCE, UNITS, MANY & SMALL_GROUP, "permutation", _EXACT),
        Rule(ANY, TALLIED, MANY & SKEWED & UNEVEN, "permutation", _EXACT),
        *_BY_FORMULA,
        Rule(ANY, SEVERAL_OF_UNITS, TINY_GROUP, "permutation+formula", _TINY),
        Rule(ANY, SHARED_UNITS & USUAL, ALWAYS, "permutation", _EXACT),
        Rule(ANY, UNITS, OTHERWISE, "permutation", _EXACT),
        Rule(QUANTILE, PERMUTABLE & USUAL, MANY & SPARSE, "thinned_permutation", _THINNED),
        Rule(ANY, SEVERAL, FEW, "formula", *FEW_ROWS),
        Rule(ANY, SEVERAL, MANY & SKEWED, "tallied_permutation", _TALLIED),
        Rule(ANY, SEVERAL, MANY, "formula", *_MANY_ROWS),
        Rule(ANY, SEVERAL, TINY_GROUP, "permutation+formula", _TINY),
        Rule(ANY, SEVERAL, ALWAYS, "permutation", _EXACT),
        Rule(VARIANCE, ONE & STRATA & USUAL, ALWAYS, "stratified_bonett", _RARE),
        Rule(VARIANCE, ONE & USUAL, VAST, "stratified_bonett", _RARE),
        Rule(VARIANCE, ONE & USUAL, ALWAYS, "bonett", _RARE),
    ],
    "other resamplers": [
        Rule(QUANTILE, SMOOTHED & UNUSUAL, TIED, "outward+{default}", _TOO_SHORT),
        Rule(ANY, FOR_PERCENTILES & UNUSUAL, ALWAYS, "percentile+{default}", _TOO_SHORT),
        Rule(CORRELATION, ONE & UNUSUAL, ALWAYS, "percentile+{default}", _TOO_SHORT),
        Rule(ANY, UNUSUAL, SELF_ADJUSTING, "{general}", "that keeps its error rate under this resampler too"),
        Rule(ANY, UNUSUAL, ALWAYS, "{general}+{default}", _TOO_SHORT),
    ],
    "default": [
        Rule(SHARE, TWO & PLAIN, OTHERWISE, "unconditional", _UNCONDITIONAL),
        Rule(SHARE, ANY, ALWAYS, "binomial", "that keeps its error rate even if an outcome is rare"),
        Rule(PAIRED_SHARE, NO_CLUSTERS, OTHERWISE, "unconditional", _UNCONDITIONAL),
        Rule(ANY, PERMUTABLE, MANY & SKEWED, "tallied_permutation", _TALLIED),
        Rule(COMPLETE_QUANTILE, PERMUTABLE, MANY & AMPLE & TIED, "outward", *_AMPLE),
        Rule(COMPLETE_QUANTILE, PERMUTABLE, MANY & AMPLE, "percentile", *_AMPLE),
        Rule(ANY, PERMUTABLE, FEW, "formula", *FEW_ROWS),
        Rule(ANY, PERMUTABLE, MANY, "formula", *_MANY_ROWS),
        Rule(ANY, PERMUTABLE, ALWAYS, "permutation", _EXACT),
        Rule(COMPLETE_QUANTILE, ONE, ALWAYS, "order_statistics", "that works for any shape of distribution"),
        Rule(COMPLETE_QUANTILE, PLAIN, TIED, "outward", _STEPS),
        Rule(RANKS, ONE & PLAIN, COUNTABLE, "exact_ranks", "that gives the exact test of no correlation"),
        Rule(CORRELATION, ONE & PLAIN, TIED_PAIRS, "fisher_z_ties", "that keeps its error rate under ties"),
        Rule(CORRELATION, ONE, ALWAYS, "fisher_z", "that keeps its error rate in small samples"),
        Rule(MEAN | VARIANCE, STRATA, ALWAYS, "stratified_t", "small strata lose variance when resampled"),
        Rule(VARIANCE | CORRELATION, TWO & NO_CLUSTERS, VAST, "stratified_t",
             "that allows for skewness, and resampling so many rows is slow"),
        Rule(MEAN, ONE, TINY_SAMPLE, "student", "resamples of so few values often have no spread", "",
             FEW_ROWS[2]),
        Rule(FUNCTION, STRATA, SMALL_STRATA, "expanded_bca+rescaled_t",
             "strata this small lose variance when resampled"),
        Rule(CURVE | CENSORED_QUANTILE, NOT_PLAIN, ALWAYS, "{general}+{curves}",
             "resampled rows look certain wherever a curve has few events"),
    ],
    "curves": [
        Rule(CURVE | CENSORED_QUANTILE, ANY, TIED | AT_BOUND, "beta_product_outward", _STEPS),
        Rule(CENSORED_QUANTILE, ONE, ALWAYS, "beta_product_from_zero", _CENSORING),
        Rule(RESTRICTED_MEAN, ONE, ALWAYS, "beta_product_onset", _CENSORING),
        Rule(CURVE | CENSORED_QUANTILE, ANY, ALWAYS, "beta_product", _CENSORING),
    ],
    "general": [
        Rule(MEAN | VARIANCE, TWO, ALWAYS, "studentized_contrast", "that lets the groups differ in spread"),
        Rule(MEAN, ANY, ALWAYS, "studentized", _SKEW),
        Rule(VARIANCE, ANY, ALWAYS, "studentized_log", _SKEW),
        Rule(QUANTILE, CLUSTERS, ALWAYS, "expanded", "a few clusters understate the spread"),
        Rule(MEASURED, CLUSTERS, ALWAYS, "expanded_bca", "a few clusters understate the spread"),
        Rule(PEARSON, TWO, ALWAYS, "studentized_contrast", "that lets the groups differ in spread"),
        Rule(PEARSON, ANY, ALWAYS, "studentized_atanh", _SKEW),
        Rule(FUNCTION, ANY, ALWAYS, "expanded_bca", "that needs no formula for the standard error"),
        Rule(QUANTILE | CURVE | RANKS | PROPORTION, ANY, ALWAYS, "percentile",
             "that needs no standard error"),
    ],
}, SPECIAL, _other_resampler, by_name=[
    Rule(SHARE, TWO & PLAIN & INDEPENDENT, ALWAYS, "fisher", ""),
    Rule(PAIRED_SHARE, NO_CLUSTERS & INDEPENDENT, ALWAYS, "mcnemar", ""),
])
# fmt: on

# What `by_group` follows for a fit that was stored in format 1 or 2, so that it gives what it gave.
EARLIER_RULES = RULES.without(TINY_SAMPLE, TIED_PAIRS, VAST)

# The effects of factors are always permutable by units.
_TWO_UNITS = (
    Condition("a cell has two units", lambda h: h.comparison.groups.sizes.min() == 2) & SUITS_A_FORMULA
)
FACTOR_RULES: Rules = Rules(
    {
        "factors": [
            Rule(ANY, CHANGING, ALWAYS, "formula", _IN_TURN),
            *(rule._replace(design=ANY) for rule in _BY_FORMULA[1:]),
            Rule(
                ANY,
                ANY,
                _TWO_UNITS,
                "formula",
                "shuffles of so small a cell let one effect pass for another",
                *_FEW_UNITS[1:],
            ),
            Rule(ANY, ANY, ALWAYS, "permutation", _EXACT),
        ]
    },
    {},
)


class _Setting(NamedTuple):
    """The facts that are known before there is a resampler."""

    family: str
    design: Design
    pooled: bool


_POOLED = Condition("`pooled=True`", lambda setting: setting.pooled)
_MANY_ROWS_IN_ALL = Condition(f"over {MANY_ROWS:,} rows", lambda setting: setting.design.has_many_rows)
# The first row that fits gives the default resampler.
RESAMPLERS: list[tuple[Condition, Condition, type[Resampler]]] = [
    (ANY, NOT_PLAIN, EfronResampler),
    (COMPLETE_QUANTILE, ANY, BanksResampler),
    (ANY, _POOLED, EfronResampler),
    (QUANTILE | CURVE, _MANY_ROWS_IN_ALL, CoarseBetaProductResampler),
    (QUANTILE | CURVE | PROPORTION, ANY, BetaProductResampler),
    (PEARSON, ANY, KernelResampler),
    (ANY, ANY, EfronResampler),
]

# The tests that draw under the null hypothesis have one method each, for this reason.
NULL_TESTS = {
    "permutation": _EXACT,
    "sign_flips": _IN_TURN,
    "chi_square": "with so many events that agrees with shuffling, and is faster",
    "pooled": "you asked for a pooled test",
    "monte_carlo": "the null hypothesis says how to simulate the data",
    "count": "that works for any shape of distribution",
    "silverman": "the smoothed data have just as many peaks as the null hypothesis allows",
}


def default_resampler(statistic: Statistic, sample: Sample, pooled: bool = False) -> Resampler:
    setting = _Setting(statistic.family, sample.design, pooled)
    return next(kind for what, design, kind in RESAMPLERS if what.holds(setting) and design.holds(setting))()
