"""Maximum likelihood for scipy.stats families, with or without censoring."""

import itertools
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize, stats

from .._common.warning import warn
from .._data.sample import Sample
from ..exceptions import InvalidDataError, UnreliableWarning

Parameters = dict[str, float]
_GAIN = 1e-4  # a rise in the log-likelihood that is more than an optimizer's noise


def log_likelihood(family: Any, params: Parameters, sample: Sample) -> float:
    x, seen = sample.values[:, 0], sample.observed
    density = family.logpmf if isinstance(family, stats.rv_discrete) else family.logpdf
    total = density(x[seen], **params).sum() + (0 if seen.all() else family.logsf(x[~seen], **params).sum())
    return -np.inf if np.isnan(total) else float(total)


def fit_continuous(family: Any, sample: Sample, names: list[str], fixed: Parameters) -> Parameters:
    """The best of scipy's fits from several starts, improved until the likelihood stops rising.

    scipy's optimizer has absolute tolerances, hardly moves a parameter that starts at 0, and stops without
    a word when it runs out of steps. So no single call of it can be trusted.
    """
    x = sample.values[:, 0]
    origin = fixed.get("loc", float(x.mean()))
    unit = float(np.abs(x - origin).mean()) or 1.0
    tries = [(sample, origin, unit), (sample, 0.0, 1.0)]
    if not sample.observed.all():
        tries.append((replace(sample, event=None), origin, unit))
    fits, errors = [], []
    for arguments in tries:
        try:
            fits.append(_by_scipy(family, names, fixed, *arguments))
        except (ValueError, RuntimeError, ArithmeticError) as error:
            errors.append(error)
    if not fits:
        raise InvalidDataError(
            f"{family.name} could not be fitted with fixed={fixed}; do the data lie in its support? "
            f"{errors[0]}"
        ) from errors[0]

    likelihood = partial(log_likelihood, family, sample=sample)
    heights = [likelihood(fit) for fit in fits]
    has_formula = type(family).fit is not stats.rv_continuous.fit and sample.observed.all()
    if not (has_formula and len(fits) > 1 and abs(heights[0] - heights[1]) < 1e-9):
        free = [name for name in names if name not in fixed]
        starts = fits + sorted(_by_moments(family, names, fixed, x), key=likelihood)[-1:]
        fits += [_climb(likelihood, fit, free, unit) for fit in starts if np.isfinite(likelihood(fit))]
    # With loc free, a density can have a pole at the first or last observation. That is no maximum.
    proper = [fit for fit in fits if "loc" in fixed or not _rests_on_a_pole(family, fit, x, unit)]
    proper = [fit for fit in proper if likelihood(fit) > -np.inf]
    heights = [likelihood(fit) for fit in proper or fits]
    best = next(f for f, h in zip(proper or fits, heights, strict=True) if h >= max(heights) - _GAIN)
    if not proper and max(heights) > -np.inf and np.ptp(x) > 0:
        warn(
            f"The likelihood of {family.name} has no maximum for these data: it grows without bound as the "
            "end of the distribution nears an observation. Pin that end, as with fixed={'loc': 0}.",
            UnreliableWarning,
        )
    return best


def _by_scipy(
    family: Any, names: list[str], fixed: Parameters, sample: Sample, origin: float, unit: float
) -> Parameters:
    """scipy's fit to (x - origin) / unit, brought back to the scale of the data."""
    if family.name == "vonmises":
        origin, unit = 0.0, 1.0
    pinned = {f"f{name}": value for name, value in fixed.items()}
    if "loc" in fixed:
        pinned["floc"] = (fixed["loc"] - origin) / unit
    if "scale" in fixed:
        pinned["fscale"] /= unit
    data = (sample.values[:, 0] - origin) / unit
    if not sample.observed.all():
        data = stats.CensoredData.right_censored(data, ~sample.observed)
    params = dict(zip(names, family.fit(data, **pinned), strict=True))
    loc, scale = origin + unit * params["loc"], unit * params["scale"]
    # Undoing the scaling must not round an end of the support past the observation that it rests on.
    slack = 4 * np.finfo(float).eps * (abs(origin) + abs(loc) + unit + scale) * (scale > 0)
    nudges = ((0, 0), (-1, 0), (-1, 4), (0, -1), (1, 0))
    fits = [params | {"loc": loc + a * slack, "scale": scale + b * slack} | fixed for a, b in nudges]
    return next((fit for fit in fits if log_likelihood(family, fit, sample) > -np.inf), fits[0])


def _by_moments(family: Any, names: list[str], fixed: Parameters, x: np.ndarray) -> list[Parameters]:
    """Starts with the middle and the spread of the data, for a few shapes."""
    starts = []
    for shape in (0.2, 2.0, 4.0, 12.0) if len(names) > 2 and "loc" not in fixed else ():
        shapes = {name: fixed.get(name, shape) for name in names[:-2]}
        low, middle, high = family.ppf([0.16, 0.5, 0.84], **shapes)
        for stretch in (1, 1.5, 3):  # the support must hold the data
            scale = fixed.get("scale", stretch * 2 * x.std() / (high - low))
            starts.append(shapes | {"loc": np.median(x) - scale * middle, "scale": scale})
    return starts


def _climb(likelihood: Callable[..., float], start: Parameters, free: list[str], unit: float) -> Parameters:
    """Nelder and Mead's search, with first steps of a tenth of each parameter's own scale."""

    def moved(steps: np.ndarray) -> Parameters:
        changed = dict(start)
        for name, step in zip(free, steps, strict=True):
            if name == "scale":
                changed[name] *= np.exp(step)
            else:
                changed[name] += step * (unit if name == "loc" else max(abs(start[name]), 0.1))
        return changed

    for _ in range(5):  # a simplex can collapse before it is there, so it starts anew
        options = {
            "initial_simplex": 0.1 * np.eye(len(free) + 1, len(free), -1),
            "xatol": 1e-6,
            "fatol": 1e-7,
        }
        height = likelihood(start)
        found = optimize.minimize(
            lambda steps: -likelihood(moved(steps)),
            np.zeros(len(free)),
            method="Nelder-Mead",
            options=options,
        )
        start = moved(found.x)
        if not height + _GAIN < -found.fun < np.inf:
            break
    return start


def _rests_on_a_pole(family: Any, params: Parameters, x: np.ndarray, unit: float) -> bool:
    for end, nearest, inward in zip(family.support(**params), (x.min(), x.max()), (1, -1), strict=True):
        if abs(nearest - end) < 1e-6 * unit:
            near, far = family.logpdf(end + inward * unit * np.array([1e-6, 1e-4]), **params)
            if near > far + 0.05:
                return True
    return False


def fit_discrete(family: Any, sample: Sample, names: list[str], fixed: Parameters) -> Parameters:
    free = [name for name in names if name not in fixed]

    def params(logs: np.ndarray) -> Parameters:
        return fixed | dict(zip(free, np.exp(logs), strict=True))

    def loss(logs: np.ndarray) -> float:
        return -log_likelihood(family, params(logs), sample)

    guesses = np.log([0.05, 0.5, 2.0, np.abs(sample.values).mean() + 0.5])
    start = min(map(np.array, itertools.product(guesses, repeat=len(free))), key=loss)
    found = optimize.minimize(loss, start, method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-10})
    if not found.success:
        raise InvalidDataError(
            f"{family.name} could not be fitted. The data must be whole numbers in its support, and a "
            "parameter that is a whole number must be given in fixed."
        )
    return params(found.x)
