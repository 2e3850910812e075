"""The base class of a step's options."""

from sojourn.spec.base_model import Section

__all__ = ["Section"]
