"""Survival analysis of censored and truncated lives: Kaplan-Meier, group tests, Weibull fits and their checks."""
