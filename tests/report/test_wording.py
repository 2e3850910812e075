"""The one way to word a share, a count and a span of time."""

import pytest

from sojourn.wording.numbers import UNITS_OF_TIME, counted, share, singular, span


@pytest.mark.parametrize(
    ("value", "decimals", "words"),
    [
        (0.007, 0, "under 1%"),
        (0.01, 0, "1%"),
        (0.993, 0, "over 99%"),
        (0.993, 1, "99.3%"),
        (0.0004, 1, "under 0.1%"),
        (-0.001, 0, "0%"),
        (-0.39, 0, "−39%"),
        (12.3, 0, "1,230%"),
        (None, 0, "–"),
    ],
)
def test_a_share_is_all_or_nothing_only_if_it_is_exactly_that(value, decimals, words):
    assert share(value, decimals) == words


def test_a_span_is_rounded_unless_it_was_measured():
    assert (span(1234.4, "days"), span(1234.4, "days", 2)) == ("1,230 days", "1,200 days")
    assert (span(1234.4, "days", measured=True), span(2.504, None, measured=True)) == ("1,234 days", "2.5")


def test_one_of_anything_is_singular():
    assert (span(1.001, "days"), span(1, UNITS_OF_TIME)) == ("1 day", "1 unit of time")
    assert (singular("km"), singular(None)) == ("km", "unit of time")
    assert (counted(1, "row"), counted(1200, "row")) == ("1 row", "1,200 rows")
