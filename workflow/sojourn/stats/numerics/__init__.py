"""Optimisation and profile-likelihood intervals, shared by the fits."""
