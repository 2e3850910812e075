"""A confidence level in words."""

from fractions import Fraction

from sojourn.stats.confidence import Level


def called(level: Level, noun: str) -> str:
    """`Level.called` as a filter, since a user's template may call no method of a level."""
    return level.called(noun)


def how_often(level: Level) -> str:
    """Such as "19 times in 20"."""
    share = Fraction(level.percent.removesuffix("%")) / 100
    times = 2 if share.denominator == 5 else 1
    return f"{share.numerator * times:,} time{'s' * (share.numerator > 1)} in {share.denominator * times:,}"


def meaning_of_ranges(level: Level) -> str:
    if level.one_sided:
        return (
            f"Each end of a range in brackets is a one-sided {level.percent} limit: by itself it should hold "
            f"{how_often(level)}."
        )
    return f"Ranges in brackets are {level.percent} intervals: they should hold the truth {how_often(level)}."
