"""The samples of lives that a step loops over."""

from sojourn.steps.support.lifetime_samples import samples

__all__ = ["samples"]
