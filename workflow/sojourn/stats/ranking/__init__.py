"""Which units or parts will fail most, and how well such a ranking would have done in the past."""
