"""Competing risks: tests and models of dependence between causes, and bounds on the net survival of each."""
