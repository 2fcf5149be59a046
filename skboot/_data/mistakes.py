"""Signs that an argument means something other than what its place in the call says."""

import re
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
from scipy import stats

from .._common.warning import list_some, note, warn
from ..exceptions import SkbootWarning, UnreliableWarning
from .sample import Labels, Sample

STACK = (
    " y gives the group of each row of X. To compare two samples a and b, pass fit({'a': a, 'b': b}), or "
    "stack them: fit(np.concatenate([a, b]), ['a'] * len(a) + ['b'] * len(b))."
)
_UNEVEN = 0.002  # the p-value below which strata clearly differ in their contrast
_LONGEST_SCALE = 11  # ratings from 0 to 10
_BASELINE = re.compile(
    r"\b(controls?|ctrl|ctl|placebo|vehicle|sham|untreated|baseline|before|pre|pretest|pretreatment)\b"
)


def warn_of_second_sample(sample: Sample) -> None:
    """In `fit(a, b)` on ratings or counts, b holds few values, and so can pass for labels."""
    if sample.y is None or not sample.layout.grouped or sample.k > 1 or sample.event is not None:
        return
    levels, ratings = sample.y.names(), dict(sample.layout.ratings).get(sample.layout.names[0])
    if ratings is not None and all(isinstance(level, str) and level in ratings for level in levels):
        way_out = "give them other names"
    elif not sample.y.declared and not _is_a_design(sample.y) and _is_on_the_scale(levels, sample):
        way_out = "pass them as text or categories"
    else:
        return
    warn(
        f"y holds {list_some(levels)}, on the same scale as X, so it looks like a second sample.{STACK} If "
        f"these are labels after all, {way_out}.",
        SkbootWarning,
    )


def warn_of_rates(values: np.ndarray, counts: np.ndarray) -> None:
    """Rates with their numbers of trials as `counts` make every trial as certain as its rate."""
    ones, fractions = values * counts[:, None], (values > 0) & (values < 1)
    whole = np.isclose(ones, ones.round(), rtol=0, atol=1e-6) & (values >= 0) & (values <= 1)
    if (whole.all(axis=0) & (fractions.sum(axis=0) > 1)).any():
        warn(
            "X looks like rates, and counts like their numbers of trials. That makes the limits far too "
            "close, since counts only repeats each row. Give each rate a row of 1 with its successes as "
            "counts, and a row of 0 with its failures.",
            SkbootWarning,
        )


def _is_on_the_scale(levels: list[Any], sample: Sample) -> bool:
    if not all(isinstance(level, Real) for level in levels) or sample.layout.durations[0]:
        return False
    scale = np.unique(sample.values)
    if len(scale) == 2 < len(levels):  # a yes-or-no outcome in several groups
        return False
    if len(scale) > _LONGEST_SCALE:
        return bool(len(levels) > 2 and np.isin(levels, scale).any() and np.ptp(levels) >= np.ptp(scale) / 2)
    overlaps = np.isin(levels, scale).any() or (len(levels) > 2 and (scale % 1 == 0).all())
    return bool(overlaps and levels[0] <= scale[-1] + 2 and scale[0] - 2 <= levels[-1] <= 2 * scale[-1] + 2)


def _is_a_design(y: Labels) -> bool:
    """Whether the numbers, and the way they run, are those that people give to groups."""
    levels, count = y.names(), len(y.levels)
    usual = levels in (list(range(count)), list(range(1, count + 1)), [-1, 1])
    if count == 2:
        return usual
    balanced, in_blocks = np.ptp(np.bincount(y.codes)) == 0, np.count_nonzero(np.diff(y.codes)) < count
    in_turns = (y.codes[count:] == y.codes[:-count]).all()
    return sum(map(bool, (usual, balanced, in_blocks or in_turns))) >= 2


def warn_of_subjects_as_strata(sample: Sample) -> None:
    """Strata are fixed, and their rows independent. Subjects with replicates each have their own contrast."""
    if sample.strata is None or sample.y is None or sample.groups is not None or sample.event is not None:
        return
    column = sample.select([0]).complete()
    assert column.strata is not None and column.y is not None
    sizes, strata, ranks = column.cell_sizes(), column.strata.codes, stats.rankdata(column.values[:, 0])
    cells, filled = strata * sizes.shape[1] + column.y.codes, np.count_nonzero(sizes)
    spare, between = column.n - filled, filled - sum(sizes.shape) + 1
    if np.min([spare, between, len(sizes) - 2]) < 1 or sample.layout.text:
        return
    # Least squares of the ranks with a level for each stratum and group, against one for each cell.
    totals = np.bincount(cells, ranks, sizes.size).reshape(sizes.shape)
    means, in_stratum = totals / np.maximum(sizes, 1), sizes.sum(axis=1, keepdims=True)
    levels = totals.sum(axis=1, keepdims=True) / in_stratum
    pulls, gram = (
        (totals - sizes * levels).sum(axis=0),
        np.diag(sizes.sum(axis=0)) - sizes.T @ (sizes / in_stratum),
    )
    uneven = (sizes * (means - levels) ** 2).sum() - pulls @ np.linalg.pinv(gram, 1e-9) @ pulls
    within = np.square(ranks - means.ravel()[cells]).sum()
    if uneven > 1e-6 and uneven / between > stats.f.isf(_UNEVEN, between, spare) * within / spare:
        warn(
            "The contrast between the groups differs clearly from one stratum to the next, and the result "
            "holds for these strata only. If they are subjects, each with several rows, pass them as groups= "
            "and not as strata.",
            UnreliableWarning,
        )


def remark_on_no_event(sample: Sample, loud: bool = False) -> None:
    """lifelines takes fit(durations, event), whose second argument here labels groups.

    A test needs groups, so there zeros and ones are likely to be meant as such, and get only a note.
    """
    if sample.event is not None or sample.y is None or sample.y.names() != [0, 1]:
        return
    message = (
        "y holds 0 and 1, and is taken to label two groups without censoring. If it says which events were "
        "seen, pass it as event. If it does label groups, pass text, or give event too."
    )
    if loud:
        warn(message, SkbootWarning)
    else:
        note(message)


def looks_like_conditions(pairs: Sample) -> bool:
    """Whether the last column, which is to be the second value of each pair, rather labels long data."""
    (labels, counts), values = np.unique(pairs.values[:, -1], return_counts=True), pairs.values[:, :-1]
    scale = np.unique(values[~np.isnan(values)])
    if len(labels) != 2 or np.isnan(labels).any() or len(scale) < 3 or counts.min() < 2:
        return False
    if len(np.union1d(scale, labels)) > 8 and counts.min() > pairs.n / 3:
        return True
    in_turns = (pairs.values[2:, -1] == pairs.values[:-2, -1]).all()
    in_blocks = np.count_nonzero(np.diff(pairs.values[:, -1])) == 1 and np.ptp(counts) == 0
    return bool(pairs.n >= 8 and (in_turns or in_blocks))


def note_likely_reference(labels: Sequence[Any], way_out: str) -> None:
    """Say so if another label than the first, which is the reference by default, reads like a baseline."""
    meant = [label for label in labels if _BASELINE.search(re.sub(r"[\W\d_]", " ", str(label).casefold()))]
    if meant and labels[0] not in meant:
        note(
            f"The reference is {labels[0]!r}, because it comes first. To compare against {meant[0]!r}, "
            f"{way_out.format(meant[0])}."
        )
