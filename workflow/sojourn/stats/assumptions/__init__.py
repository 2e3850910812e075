"""Tests of what the models assume: units alike and independent, no trend, renewal, Poisson, and steady colours.

The classical tests follow Bunea, Cooke & Lindqvist. Beside each is one that keeps its level on real logs.
"""
