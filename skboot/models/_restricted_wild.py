"""The wild bootstrap of least squares with the null hypothesis imposed, for all null values at once.

Let the null value lie d standard errors below the estimate. A resample's departure from it is linear in d,
and its squared jackknife error is quadratic in d, so its t is (a + b d) / sqrt(A + B d + C d^2). The limits
are quantiles of the values of d at which that is as large as the data's t, which is d.

References
----------
- MacKinnon, Nielsen and Webb (2023). Fast and reliable jackknife and bootstrap methods for cluster-robust
  inference. Journal of Applied Econometrics 38, 671-694.
- Webb (2023). Reworking wild bootstrap-based inference for clustered errors. Canadian Journal of Economics
  56, 839-858.
"""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from .._common.seeds import child, generator
from .._common.workers import map_blocks
from .._data.sample import Labels
from .._engine.replicate import Plan
from .._engine.streams import Stream
from ..intervals._interval import Interval
from ..intervals._limits import Limits, OrderLimits, Unavailable
from ..intervals._replicates import Replicates
from ..intervals._scales import Scale

WEIGHTS = np.outer([-1, 1], np.sqrt([0.5, 1, 1.5])).ravel()  # Webb's
_DRAWS_AT_ONCE, _UNITS_AT_ONCE = 1024, 128
_CELLS_AT_ONCE = 2**20
_ALONE = 1e-9  # a leverage this close to 1 leaves no residual
# With less weight on any one unit, refitting moves a resample's error by about 1%, and its mean will do.
_DILUTE = 1e-4
_UNBOUNDED = 1e4  # standard errors


class RestrictedWild(Interval):
    """The null values that the wild bootstrap, with each imposed in turn, does not reject.

    `targets` has a row for each estimate, which is that linear function of the fit's coordinates.
    """

    name = "restricted wild"
    in_words = "{count} sets of random weights for the residuals of the {units}"
    reads_replicates = False
    _distances: np.ndarray | None = None

    def __init__(self, units: "Units", targets: np.ndarray) -> None:
        self.units = units
        self.targets = targets

    def draw(self, replicates: Replicates) -> None:
        run = replicates.run
        if self._distances is not None:
            return
        self._alone = self.units.rest_on_one(self.targets)
        usable = ~self._alone & (self.units.jackknife_errors(self.targets) > 0)
        distances = np.full((len(usable), run.plan.n_resamples + run.plan.n_resamples % 2), np.nan)
        if usable.any():
            distances[usable] = rejected_from(
                self.units, self.targets[usable], run.plan.branch(Stream.LIMITS)
            )
        self._distances = distances

    def _build(self, replicates: Replicates, scale: Scale) -> Limits:
        assert self._distances is not None
        values = replicates.estimate + self._distances[replicates.index]
        if self._alone[replicates.index]:  # nothing shows the noise of that row or cluster
            return OrderLimits(np.full_like(values, -np.inf), np.full_like(values, np.inf))
        if np.isnan(values).any():
            raise Unavailable("the model leaves no residuals")
        return OrderLimits(values, values)

    def _is_degenerate(self, replicates: Replicates) -> bool:
        return not self._alone[replicates.index] and super()._is_degenerate(replicates)


@dataclass(frozen=True)
class Units:
    """A least-squares fit, unit by unit. The rows of a cluster are turned until they are orthogonal."""

    basis: np.ndarray  # (rows, r) with orthonormal columns
    residuals: np.ndarray
    starts: np.ndarray  # the first row of each unit

    @classmethod
    def of(cls, basis: np.ndarray, residuals: np.ndarray, groups: Labels | None) -> "Units":
        if groups is None:
            return cls(basis, residuals, np.arange(len(basis)))
        order, firsts, sizes = groups.runs
        bases, turned, kept = [], [], []
        for size in np.unique(sizes):
            rows = order[firsts[sizes == size, None] + np.arange(size)]
            left, singular, right = np.linalg.svd(basis[rows], full_matrices=False)
            bases.append((singular[..., None] * right).reshape(-1, basis.shape[1]))
            turned.append(np.einsum("gnk,gn->gk", left, residuals[rows]).ravel())
            kept += [singular.shape[1]] * len(rows)
        return cls(np.concatenate(bases), np.concatenate(turned), np.cumsum(kept) - kept)

    def leverages(self) -> np.ndarray:
        return np.einsum("nr,nr->n", self.basis, self.basis)

    def inflation(self) -> np.ndarray:
        """How many times larger each row's residual is when its unit is left out of the fit."""
        room = 1 - self.leverages()
        return np.where(room > _ALONE, 1 / np.maximum(room, _ALONE), 0)

    def total(self, rows: np.ndarray) -> np.ndarray:
        return rows if len(rows) == len(self.starts) else np.add.reduceat(rows, self.starts)

    def pieces(self, size: int) -> list["Units"]:
        edges = [*self.starts[::size].tolist(), len(self.basis)]
        return [
            Units(self.basis[a:b], self.residuals[a:b], self.starts[i * size : (i + 1) * size] - a)
            for i, (a, b) in enumerate(pairwise(edges))
        ]

    def rest_on_one(self, targets: np.ndarray) -> np.ndarray:
        """Which of the (m, r) linear functions cannot be estimated without some one unit."""
        alone = self.basis[self.inflation() == 0]
        return ((targets @ alone.T) ** 2).sum(axis=1) > _ALONE * (targets**2).sum(axis=1)

    def jackknife_errors(self, targets: np.ndarray) -> np.ndarray:
        scores = self.total(self.basis * (self.inflation() * self.residuals)[:, None])
        return np.linalg.norm(targets @ np.asarray(np.linalg.qr(scores, mode="r")).T, axis=1)


def rejected_from(units: Units, targets: np.ndarray, plan: Plan) -> np.ndarray:
    """For each target and resample, the null value beyond which the data are the more extreme of the two.

    The values are distances from the estimate, in an (m, n_resamples) array that is rounded up to an even
    width: each draw of weights also counts with its signs reversed. Every target needs a positive error.
    """
    errors, lengths = units.jackknife_errors(targets), np.linalg.norm(targets, axis=1)
    pieces, total = units.pieces(_UNITS_AT_ONCE), -(-plan.n_resamples // 2)
    step = max(1, _CELLS_AT_ONCE // (_DRAWS_AT_ONCE * 4 * targets.shape[1]))
    directions, scales = targets / lengths[:, None], errors / lengths
    batches = [
        _Targets(pieces, directions[i : i + step], scales[i : i + step]) for i in range(0, len(targets), step)
    ]
    counts = [min(_DRAWS_AT_ONCE, total - start) for start in range(0, total, _DRAWS_AT_ONCE)]
    work = partial(_block, batches, counts, plan)
    blocks = map_blocks(work, [2 * count for count in counts], plan.n_jobs, plan.verbose, " resamples")
    return np.hstack(list(blocks)) * errors[:, None]


class _Targets:
    """Some linear functions of length 1, whose jackknife errors are `scales`."""

    def __init__(self, pieces: list[Units], directions: np.ndarray, scales: np.ndarray) -> None:
        self.pieces, self.directions, self.scales = pieces, directions, scales
        weight = sum(
            piece.total((piece.basis @ directions.T) ** 2).T ** 2 @ piece.total(piece.leverages())
            for piece in pieces
        )
        self.dilute = bool(np.max(weight) < _DILUTE)
        self.pull = sum(_gram(pulls) for _, _, pulls in map(self._in_full, pieces))
        if self.dilute:
            self._columns = [self._in_brief(piece) for piece in pieces]
            self._refitting = sum(self._mean_of_refitting(piece) for piece in pieces)

    def add(self, sums: list[np.ndarray], number: int, weights: np.ndarray) -> None:
        """Add one piece's share to the sums that describe each resample."""
        if self.dilute:
            linear, squares = self._columns[number]
        else:
            scores, moves, pulls = self._in_full(self.pieces[number])
            linear = np.stack([moves, scores[..., None] * pulls[:, None]], axis=1)
            squares = _products(scores)
        for i, (factor, columns) in enumerate(((weights, linear), (weights * weights, squares))):
            sums[i] += (factor @ columns.reshape(len(columns), -1)).reshape(-1, *columns.shape[1:])

    def polynomials(self, linear: np.ndarray, squares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By rising power of d: the (2, m, b) departures and the (3, m, b) squared errors."""
        if self.dilute:
            return linear.transpose(1, 2, 0), (squares + self._refitting).transpose(1, 2, 0)
        moves, pulled = linear.transpose(1, 2, 3, 0, 4)
        refitting = _paired(moves, moves @ self.pull - 2 * pulled)
        return np.einsum("dmbr,mr->dmb", moves, self.directions), squares.transpose(1, 2, 0) + refitting

    def _in_full(self, piece: Units) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each unit: its score (2, m), how it moves the fit (2, m, r), and how the fit moves it (m, r).

        The axis of length 2 is the power of d. All are in standard errors.
        """
        inflation, basis = piece.inflation()[:, None], piece.basis
        own = basis @ self.directions.T
        inflated, held_out = own * inflation, inflation * piece.residuals[:, None]
        pulls = piece.total(inflated[..., None] * basis[:, None])
        shrink = 1 / (1 + piece.total(own * inflated))
        observed = piece.total(inflated * piece.residuals[:, None]) / self.scales
        per_d = piece.total(inflated**2) * shrink
        scores = np.stack([piece.total(inflated * held_out) / self.scales - observed * per_d, per_d], axis=1)
        moves_per_d = pulls * shrink[..., None]
        moves = (
            piece.total(held_out * basis)[:, None] / self.scales[:, None] - observed[..., None] * moves_per_d
        )
        return scores, np.stack([moves, moves_per_d], axis=1), pulls

    def _in_brief(self, piece: Units) -> tuple[np.ndarray, np.ndarray]:
        scores, moves, _ = self._in_full(piece)
        return np.einsum("gdmr,mr->gdm", moves, self.directions), _products(scores)

    def _mean_of_refitting(self, piece: Units) -> np.ndarray:
        scores, moves, pulls = self._in_full(piece)
        moves, pulled = (part.transpose(1, 2, 0, 3) for part in (moves, scores[..., None] * pulls[:, None]))
        return _paired(moves, moves @ self.pull - 2 * pulled).sum(axis=-1)


def _gram(pulls: np.ndarray) -> np.ndarray:
    return pulls.transpose(1, 2, 0) @ pulls.transpose(1, 0, 2)


def _products(scores: np.ndarray) -> np.ndarray:
    """The square of a + b d, by rising power of d along the second axis."""
    a, b = scores[:, 0], scores[:, 1]
    return np.stack([a * a, 2 * a * b, b * b], axis=1)


def _paired(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The inner product of two vectors that are linear in d, by rising power of d."""
    each = np.einsum("d...r,e...r->de...", first, second)
    return np.stack([each[0, 0], each[0, 1] + each[1, 0], each[1, 1]])


def _block(batches: list[_Targets], counts: list[int], plan: Plan, index: int) -> np.ndarray:
    found = []
    for batch in batches:
        rng = generator(child(plan.seed, index))  # every target gets the same weights
        sums: list = [0, 0]
        for number, piece in enumerate(batch.pieces):
            drawn = rng.integers(6, size=(counts[index], len(piece.starts)), dtype=np.uint16)
            batch.add(sums, number, WEIGHTS.take(drawn, mode="clip"))
        with np.errstate(all="ignore"):
            found.append(_last_crossings(*batch.polynomials(*sums)))
    return np.vstack(found)


def _last_crossings(departure: np.ndarray, square: np.ndarray) -> np.ndarray:
    """On each side, the furthest null value at which the resample's |t| is as large as the data's, |d|.

    These are the outer roots of a quartic. Taking the furthest makes the p-value fall steadily.
    """
    a, b = departure * (1 + 1e-7)  # a tie counts
    quartic = np.stack([np.maximum(square[2], 0), square[1], square[0] - b * b, -2 * a * b, -a * a])
    mirrored = quartic * np.array([1, -1, 1, -1, 1])[:, None, None]
    high, low = _positive_root(quartic), -_positive_root(mirrored)
    # Dividing by those two roots leaves a quadratic.
    middle = quartic[1] + quartic[0] * (high + low)
    last = quartic[2] + middle * (high + low) - quartic[0] * high * low
    half = -(middle + np.copysign(np.sqrt(middle**2 - 4 * quartic[0] * last), middle)) / 2
    for root in (half / quartic[0], last / half):
        high, low = np.fmax(high, root), np.fmin(low, root)
    roots = np.hstack([high, low])
    return -np.where(np.abs(roots) > _UNBOUNDED, roots * np.inf, roots)


def _positive_root(polynomial: np.ndarray) -> np.ndarray:
    """A root of each polynomial, which is not positive at 0: by bisection of x / (1 + x), then a secant."""

    def at(share: np.ndarray) -> np.ndarray:
        x = share / (1 - share)
        value = polynomial[0] * x
        for coefficient in polynomial[1:-1]:
            value += coefficient
            value *= x
        return value + polynomial[-1]

    share, width = np.zeros(polynomial.shape[1:]), 1.0
    for _ in range(16):
        width /= 2
        share += width * (at(share + width) <= 0)
    below, above = at(share), at(share + width)
    share += width * np.nan_to_num(below / (below - above)).clip(0, 1)
    return share / (1 - share)
