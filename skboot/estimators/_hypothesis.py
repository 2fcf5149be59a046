"""What the estimators with a null hypothesis add: p-values."""

from typing import Any

import numpy as np

from .._pvalues import adjust_pvalues
from .._sample import report
from ._base import ResamplingEstimator, reported


class HypothesisTest(ResamplingEstimator):
    """Base class of the estimators that have a null hypothesis."""

    def pvalue(self, adjust: str | None = None) -> Any:
        """Return the p-value, which is never 0: a float for one hypothesis, an array for several.

        Parameters
        ----------
        adjust : {"holm", "fdr_bh"}, optional
            Correct for several hypotheses, by Holm's method or by that of Benjamini and Hochberg.
        """
        pvalues = np.array([finding.pvalue for finding in self._findings])
        return report(pvalues if adjust is None else adjust_pvalues(pvalues, adjust), np.array(False))

    def __call__(self, X: Any, y: Any = None, **fit_params: Any) -> tuple[np.ndarray, np.ndarray]:
        """Fit a copy, and return (scores, pvalues) for ``SelectKBest`` and ``SelectFdr``.

        A score is minus the logarithm of the p-value. Where that is as small as the resamples allow,
        it grows further with the distance from the null hypothesis in standard errors.
        """
        findings = self._unfitted_copy().fit(X, y, **fit_params)._findings
        pvalues = np.array([finding.pvalue for finding in findings])
        scores = -np.log10(pvalues)
        for i in np.flatnonzero(pvalues == pvalues.min()):
            if pvalues[i] <= 2 / len(findings[i].batch.value):
                scores[i] += np.log1p(findings[i].distance())
        return scores, pvalues

    def _test_columns(self) -> dict[str, Any]:
        return {
            "null_value": reported(self._findings, "null"),
            "pvalue": self.pvalue(),
            "pvalue_error": reported(self._findings, "pvalue_error", unit=False),
        }
