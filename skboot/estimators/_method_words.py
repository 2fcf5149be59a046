"""The method behind a result, in plain words."""

import re

from ..results import IntervalResult, NullResult, Result, RunResult

# By the start of the interval's name: those that do not come from the replicates.
_OWN_RULES = {
    "permutation (exact)": "Every way to rearrange {labels} was compared with the data",
    "permutation": "The data were compared with {count} shuffles of {labels}",
    "wider of permutation": "A formula widens the limits from shuffling {labels}, as the groups are so small",
    "restricted wild": "The residuals{of_clusters} got random weights {count} times",
    "order statistics": "The limits come from how many of the sorted values can lie below the true one",
    "binomial": "The limits come from the number of successes and failures",
    "McNemar": "The pairs that disagree were counted",
    "effective binomial": "{drawn}, and the score was treated as a share that varies as much",
    "coupled binomial": "All models were scored on the same {count} resamples",
    "Fisher's z": "A formula gave the limits, with the spread found by leaving out each {unit}",
    "stratified t": "A formula gave the limits, from the spread within each stratum",
    "Bonett's": "A formula that allows for heavy tails gave the limits, which {count} resamples may widen",
    "exact": "Every ordering of one variable against the other was counted",
}
# By the resampler's class.
_DRAWS = {
    "BanksResampler": "The data were smoothed and resampled {count} times",
    "KernelResampler": "The {units} were resampled {count} times with a little noise",
    "CopulaResampler": "The pairs were smoothed and resampled {count} times",
    "BetaProductResampler": "The limits come from {count} plausible survival curves",
    "BlockResampler": "Blocks of neighbouring rows were resampled {count} times",
    "BayesianResampler": "The {units} got random weights {count} times",
    "ParametricResampler": "A fitted distribution was sampled {count} times",
    "KnownDistribution": "The distribution under the null hypothesis was sampled {count} times",
    "SignResampler": "The residuals{of_clusters} got random signs {count} times",
    "PermutationResampler": _OWN_RULES["permutation"],
}


def draws_of(result: Result) -> int:
    return result.run.plan.n_resamples if isinstance(result, RunResult) else result.n_arrangements


def method_of(result: Result, paired: bool = False) -> tuple[str, str]:
    """A sentence without its full stop, and the name that the summary has."""
    name, data = re.sub(r",? assumed \w+ tail|Resampler", "", result.interval or ""), result.data
    unit, scheme = "row" if data.groups is None else "cluster", dict(result.details).get("scheme")
    known = (_DRAWS[kind.__name__] for kind in type(result.resampler).__mro__ if kind.__name__ in _DRAWS)
    words = {
        "count": f"{draws_of(result):,}",
        "labels": "the values within pairs" if paired else "the labels",
        "unit": unit,
        "units": "residuals" if scheme == "residual" else "pairs" if paired and unit == "row" else f"{unit}s",
        "of_clusters": " of each cluster" * (unit == "cluster"),
    }
    drawn = next(known, "The {units} were resampled {count} times").format(**words)
    rule = next((text for start, text in _OWN_RULES.items() if name.startswith(start)), "{drawn}")
    if isinstance(result, NullResult):
        rule = _OWN_RULES["permutation (exact)"] if result.exact else "{drawn}"
        if not result.exact and "null" not in drawn and "shuffles" not in drawn:
            rule += " as if the null hypothesis held"
    elif (
        rule == "{drawn}"
        and "to permute)" in name
        and not name.startswith(("studentized", "percentile", "outward"))
    ):
        rule = "A formula stood in for shuffling {labels}"
    elif isinstance(result, IntervalResult) and "{" not in rule and result.ends.tail_error(0.5):
        rule += ", by {count} random draws"
    sentence = rule.format(drawn=drawn, **words)
    if unit == "cluster" and "cluster" not in sentence:
        sentence += ", allowing for the clusters"
    if data.strata is not None and "strat" not in rule:
        sentence += ", within strata"
    return sentence, name
