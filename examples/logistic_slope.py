"""The conditional test of a logistic slope.

Given the number of successes, and no slope, every arrangement of the outcomes is equally likely. The sum of
x times y is sufficient for the slope, so the test needs no model fit. The data are made up.
"""

import numpy as np

from skboot import PermutationTest

dose = np.array([1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 6])
responded = np.array([0, 0, 0, 0, 1, 0, 0, 1, 1, 1, 1, 1])
test = PermutationTest(lambda x, y: np.sum(x * y), alternative="greater").fit(dose, responded)
print(f"sum of x times y: {test.score():.0f}; p = {test.pvalue():.4f}; exact: {test.exact_}")
