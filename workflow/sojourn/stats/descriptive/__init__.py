"""Descriptive statistics of a log: averages, availability and rate ratios with intervals, and checks of its quality."""
