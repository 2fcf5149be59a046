"""The independent streams of random numbers that branch from the seed of a fit."""

from enum import IntEnum


class Stream(IntEnum):
    """What each stream serves. A seed keeps its results only while these numbers stay."""

    OBSERVED_ERROR = 1  # the inner bootstrap of the data
    CENTRE = 2  # the large resamples that find a statistic's value under a smoothed distribution
    MODEL = 3  # what is random inside a model
    LIMITS = 4  # the draws that a method makes beside the resamples
    OTHER_RESAMPLER = 5
    TIE_BREAKS = 6  # in the step-down adjustment
    EACH_GROUP = 7
    BAND = 8
    DISAGREEMENT = 8  # between two classifiers, which no fit with a band has
    MODEL_RANKS = 9
    JACKKNIFE = 10
    TERMS = 11
    PAIRS = 12  # of groups, in the log-rank test
