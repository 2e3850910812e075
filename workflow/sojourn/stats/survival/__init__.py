"""Estimates and tests for censored and truncated lives."""
