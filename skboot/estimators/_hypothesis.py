"""What the estimators with a null hypothesis add: p-values."""

from typing import Any

import numpy as np

from .._common.pvalues import adjust_pvalues
from .._data.durations import report
from ._base import ResamplingEstimator


class HypothesisTest(ResamplingEstimator):
    """Base class of the estimators that have a null hypothesis."""

    def pvalue(self, adjust: str | None = None) -> Any:
        """Return the p-value, which is never 0: a float for one hypothesis, an array for several.

        Parameters
        ----------
        adjust : {"holm", "fdr_bh"}, optional
            Correct for several hypotheses, by Holm's method or by that of Benjamini and Hochberg.
        """
        pvalues = np.array([result.pvalue for result in self.results_])
        return report(pvalues if adjust is None else adjust_pvalues(pvalues, adjust), np.array(False))

    def __call__(self, X: Any, y: Any = None, **fit_params: Any) -> tuple[np.ndarray, np.ndarray]:
        """Fit a copy, and return (scores, pvalues) for ``SelectKBest`` and ``SelectFdr``.

        A score is minus the logarithm of the p-value. Where that is as small as the resamples allow,
        it grows further with the distance from the null hypothesis in standard errors.
        """
        results = self.unfitted_copy().fit(X, y, **fit_params).results_
        pvalues = np.array([result.pvalue for result in results])
        scores = -np.log10(pvalues)
        for i in np.flatnonzero(pvalues == pvalues.min()):
            if pvalues[i] <= 2 / len(results[i].replicates):
                scores[i] += np.log1p(results[i].distance())
        return scores, pvalues
