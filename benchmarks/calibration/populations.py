"""Random populations for the calibration study. Each turns normal scores into values and knows its truths."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize, special, stats

SCORES = np.linspace(-7, 7, 14_001)
WEIGHTS = stats.norm.pdf(SCORES) / stats.norm.pdf(SCORES).sum()


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def choose(rng, *options):
    return options[rng.integers(len(options))]


@dataclass(frozen=True)
class Population:
    """Values in increasing order, with the probability of each."""

    name: str
    values: np.ndarray
    weights: np.ndarray
    step: float = 0  # what the values are rounded to
    tied: bool = False  # many of the values are equal as they stand

    @property
    def discrete(self):
        return bool(self.step or self.tied)

    def at(self, scores):
        """The values that stand where these normal scores do. A mixture of strata has none."""
        if self.discrete:  # each entry of the table then has just its own weight
            return self._round(self.values.take(np.rint(1000 * (scores + 7)).astype(int), mode="clip"))
        return self._round(np.interp(scores, SCORES, self.values))

    def rounded(self, step):
        return replace(self, name=f"{self.name} rounded to {step:.2g}", step=step)

    def mean(self, function=lambda x: x):
        return self.weights @ function(self._round(self.values))

    def variance(self):
        return self.mean(np.square) - self.mean() ** 2

    def skewness(self):
        mean = self.mean()
        return self.mean(lambda x: (x - mean) ** 3) / self.variance() ** 1.5

    def width(self):
        return float(self.quantile(0.75) - self.quantile(0.25)) or float(np.sqrt(self.variance()))

    def quantile(self, q):
        if self.discrete:
            return self._round(self.values.take(np.cumsum(self.weights).searchsorted(q), mode="clip"))
        return self._round(np.interp(q, np.cumsum(self.weights) - self.weights / 2, self.values))

    def _round(self, values):
        return np.round(values / self.step + 0.3) * self.step if self.step else values


def _tabulate(name, distribution):
    lower, upper = distribution.ppf(special.ndtr(SCORES)), distribution.isf(special.ndtr(-SCORES))
    return Population(name, np.where(SCORES < 0, lower, upper), WEIGHTS)


def _mixture(rng):
    share, shift, scale = rng.uniform(0.05, 0.5), rng.uniform(0, 4), log_uniform(rng, 0.5, 3)
    x = np.linspace(-25, 30, 50_001)
    cdf = (1 - share) * special.ndtr(x) + share * special.ndtr((x - shift) / scale)
    name = f"normal with {share:.0%} from N({shift:.1f}, {scale:.1f}^2)"
    return Population(name, np.interp(special.ndtr(SCORES), cdf, x), WEIGHTS)


def _family(rng, *names):
    name = choose(rng, *names)
    shapes = {
        "norm": (),
        "t": (log_uniform(rng, 4, 30),),
        "beta": (log_uniform(rng, 0.7, 6), log_uniform(rng, 0.7, 6)),
        "gamma": (log_uniform(rng, 0.7, 30),),
        "lognorm": (rng.uniform(0.1, 1.2),),
        "weibull_min": (log_uniform(rng, 0.6, 5),),
        "fisk": (log_uniform(rng, 3, 12),),
    }[name]
    return _tabulate(f"{name}({', '.join(f'{s:.2g}' for s in shapes)})", getattr(stats, name)(*shapes))


def _perhaps_rounded(rng, population):
    spread = population.quantile(0.75) - population.quantile(0.25)
    return population.rounded(spread * log_uniform(rng, 0.05, 1)) if rng.random() < 0.12 else population


def ratings(rng):
    """A scale of three to seven steps, some of which are rarely chosen."""
    shares = rng.dirichlet(np.full(rng.integers(3, 8), 2.0))
    values = 1.0 + np.cumsum(shares)[:-1].searchsorted(special.ndtr(SCORES))
    return Population(f"ratings {shares.round(2).tolist()}", values, WEIGHTS, tied=True)


def revenue(rng, rarest=0.2):
    """Zeros, and a lognormal amount for a share of the rows."""
    share, shape = log_uniform(rng, rarest, 0.7), rng.uniform(0.3, 1.6)
    amounts = np.exp(-shape * special.ndtri(np.minimum(special.ndtr(-SCORES) / share, 1)))
    return Population(f"zeros with {share:.1%} from lognorm({shape:.1f})", amounts, WEIGHTS, tied=True)


def any_values(rng):
    """Measurements of any shape; or in a fifth of the cases ratings, or amounts with many zeros."""
    return choose(rng, *[any_shape] * 8, ratings, revenue)(rng)


def any_shape(rng):
    """Symmetric, skewed either way, light-tailed, heavy-tailed or mixed; one in eight is rounded."""
    if rng.random() < 0.25:
        found = _mixture(rng)
    else:
        found = _family(rng, "norm", "t", "beta", "gamma", "lognorm", "weibull_min")
    if rng.random() < 0.25:
        found = Population(f"mirrored {found.name}", -found.values[::-1], WEIGHTS)
    return _perhaps_rounded(rng, found)


def any_lifetime(rng):
    return _perhaps_rounded(rng, _family(rng, "gamma", "lognorm", "weibull_min", "fisk"))


def censoring_rate(population, share):
    """That of an exponential time which censors this share of the lifetimes."""
    return optimize.brentq(lambda r: population.mean(lambda x: -np.expm1(-r * x)) - share, 0, 1e6)


def zeros_and_ones(share):
    ones = special.ndtr(SCORES) > 1 - share
    return Population(f"share {share:.2g}", ones + 0.0 - 0.3, WEIGHTS, step=1.0)


def mixed(parts, sizes):
    """The population of which these are the strata."""
    values = np.concatenate([part.values for part in parts])
    weights, order = np.outer(sizes / sizes.sum(), WEIGHTS).ravel(), np.argsort(values)
    return replace(parts[0], values=values[order], weights=weights[order])
