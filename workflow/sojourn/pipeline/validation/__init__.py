"""Checking a spec against its data, before any job runs."""
