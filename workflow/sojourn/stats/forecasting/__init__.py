"""Forecasts of counts and costs, their prediction intervals, and the back-test."""
