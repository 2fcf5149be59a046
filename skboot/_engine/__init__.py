"""Pairs a resampler with a statistic: replicates, runs and standard errors."""
