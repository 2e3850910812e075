"""Families of life distributions, the one likelihood that serves them all, and fits by maximum likelihood."""
