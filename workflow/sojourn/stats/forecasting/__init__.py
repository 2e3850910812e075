"""Forecasts of event counts and costs, with prediction intervals and a back-test. Start at `counts.forecast`."""
