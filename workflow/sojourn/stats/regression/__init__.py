"""Regressions of lives and of failure rates on covariates."""
