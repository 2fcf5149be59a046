"""Logistic and Cox likelihoods: their maxima for blocks of resamples, and the limits that they give."""
