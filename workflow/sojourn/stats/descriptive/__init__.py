"""Averages, availability and rate ratios with their intervals, and patterns in how a log was kept."""
