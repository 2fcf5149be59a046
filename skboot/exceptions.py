"""The warnings and errors of skboot."""

__all__ = [
    "DegenerateWarning",
    "FallbackWarning",
    "IncompatibleMethodError",
    "InvalidDataError",
    "InvalidParameterError",
    "NotReachedWarning",
    "SkbootWarning",
    "UndefinedReplicatesWarning",
    "UnreliableWarning",
]


class SkbootWarning(UserWarning):
    """Base class of every warning that skboot gives."""


class NotReachedWarning(SkbootWarning):
    """The observed survival curve never gets down to the quantile."""


class DegenerateWarning(SkbootWarning):
    """The resamples do not vary, so they say nothing about the uncertainty."""


class FallbackWarning(SkbootWarning):
    """The interval asked for does not exist for these data, and a simpler one stands in."""


class UndefinedReplicatesWarning(SkbootWarning):
    """The statistic had no value on some resamples, which were left out."""


class UnreliableWarning(SkbootWarning):
    """The method is known to miss its stated error rate in a case like this."""


class InvalidDataError(ValueError):
    """The data cannot be analysed as they are."""


class InvalidParameterError(ValueError, TypeError):
    """A parameter has a wrong value or type."""


class IncompatibleMethodError(ValueError):
    """The resampler, statistic, interval and data do not go together."""
