"""Colour stationarity and colour-blindness: each method against scipy or brute force."""

from dataclasses import replace

import numpy as np
import pytest
import scipy

from simulation.fleets import Scenario, simulate
from sojourn.stats.assumptions.colour_blindness import Successions
from sojourn.stats.assumptions.colour_stationarity import halves, share_drift
from sojourn.stats.lifetimes import UNKNOWN


def fleet(units, events, **scenario):
    return simulate(Scenario(**scenario), units, events, np.random.default_rng(1))


def effect(result, name, colour=0):
    return next(e.size for e in result.effects if (e.name, e.colour) == (name, colour))


def pearson(rows, columns):
    return scipy.stats.chi2_contingency(scipy.stats.contingency.crosstab(rows, columns).count, correction=False)


def sojourns_of_one_unit(histories):
    """The length of the sojourn that each event begins, and whether it ended."""
    length = np.diff(np.r_[histories.time, histories.end])
    return length, np.arange(len(length)) < len(length) - 1


def test_halves_is_the_papers_z_for_two_colours():
    histories, colour = fleet(3, 40)
    late = histories.time > 160
    share, n = colour.mean(), np.bincount(late)
    z = abs(colour[late].mean() - colour[~late].mean()) / np.sqrt(np.sum(1 / n) * share * (1 - share))
    result = halves(histories, colour)
    assert (result.statistic, result.p_value) == pytest.approx((z, 2 * scipy.stats.norm.sf(z)))


def test_halves_and_transitions_are_chi_square_tables_for_more_colours():
    histories, colour = fleet(3, 40, shares=(0.5, 0.3, 0.2))
    same = histories.unit[1:] == histories.unit[:-1]
    for result, peer in (
        (halves(histories, colour), pearson(histories.time > 160, colour)),
        (Successions(histories, colour).transitions(), pearson(colour[:-1][same], colour[1:][same])),
    ):
        assert (result.statistic, result.p_value, result.df) == pytest.approx((peer.statistic, peer.pvalue, peer.dof))


def test_intensity_counts_events_of_every_colour():
    histories, colour = fleet(1, 80, after_first_colour=0.7)
    length, ended = sojourns_of_one_unit(histories)
    peer = scipy.stats.chisquare(np.bincount(colour, ended), ended.sum() * np.bincount(colour, length) / length.sum())
    result = Successions(histories, colour).intensity()
    assert (result.statistic, result.p_value) == pytest.approx((peer.statistic, peer.pvalue))


def test_drift_is_the_least_squares_slope_over_a_window():
    histories, colour = fleet(1, 2000, shares=(0.35, 0.65), final_share=0.65)
    line, window = scipy.stats.linregress(histories.time, colour == 0), np.sqrt(12) * histories.time.std()
    size = effect(share_drift(histories, colour), "share_drift")
    assert size.value == pytest.approx(line.slope * window)
    # The error comes from about 40 runs' worth of scatter, so it is known to about a ninth.
    assert size.se == pytest.approx(line.stderr * window, rel=0.33)


def test_runs_of_one_colour_widen_the_drift():
    plain, copied = (effect(share_drift(*fleet(1, 20_000, copying=c)), "share_drift").se for c in (0, 0.4))
    assert copied / plain == pytest.approx(np.sqrt(1.4 / 0.6), rel=0.25)


def test_units_with_their_own_mixes_and_windows_show_no_drift():
    histories, _ = fleet(2, 200)
    kept = (histories.time < 1000) == (histories.unit == 0)
    histories = replace(histories, time=histories.time[kept], unit=histories.unit[kept])
    colour = (np.random.default_rng(2).random(kept.sum()) < 0.2 + 0.6 * histories.unit).astype(int)
    assert halves(histories, colour).p_value < 1e-4 < 0.01 < share_drift(histories, colour).p_value


@pytest.mark.parametrize("clock", ["exact", "day"])
def test_the_length_test_is_the_log_rank_test(clock):
    histories, colour = fleet(1, 150, after_first_colour=0.5, clock=clock)
    length, ended = sojourns_of_one_unit(histories)
    samples = [scipy.stats.CensoredData.right_censored(length[colour == c], ~ended[colour == c]) for c in (0, 1)]
    peer, result = scipy.stats.logrank(*samples), Successions(histories, colour).previous_colour()
    assert result.note == "length"
    assert (result.statistic, result.p_value) == pytest.approx((peer.statistic**2, 2 * peer.pvalue))


def test_the_hazard_ratio_maximises_efrons_likelihood():
    histories, colour = fleet(1, 150, after_first_colour=0.5, clock="day")
    length, ended = sojourns_of_one_unit(histories)

    def loss(beta):
        risk, total = np.exp(beta * (colour == 0)), 0.0
        for time in np.unique(length[ended]):
            tied = risk[ended & (length == time)]
            total += np.log((risk[length >= time].sum() - np.arange(len(tied)) / len(tied) * tied.sum()) / tied).sum()
        return total

    beta = scipy.optimize.minimize_scalar(loss).x
    curvature = (loss(beta + 0.01) - 2 * loss(beta) + loss(beta - 0.01)) / 0.01**2
    size = effect(Successions(histories, colour).previous_colour(), "hazard_ratio")
    assert (size.value, size.se / size.value) == pytest.approx((np.exp(beta), curvature**-0.5), rel=1e-4)


def test_the_succession_test_matches_shuffling_each_units_colours():
    histories, colour = fleet(8, 25, copying=0.35)
    generator, own = np.random.default_rng(2), [colour[histories.unit == u] for u in range(8)]
    null = sum(np.sum(np.diff(generator.permuted(np.tile(c, (4000, 1)), axis=1)) == 0, axis=1) for c in own)
    z = (sum(np.sum(np.diff(c) == 0) for c in own) - null.mean()) / null.std()
    result = Successions(histories, colour).previous_colour()
    assert result.note == "succession"
    assert np.sqrt(result.statistic) == pytest.approx(z, rel=0.1)


def test_repeat_excess_is_the_chance_of_copying():
    size = effect(Successions(*fleet(5, 2000, copying=0.4, shares=(0.2, 0.8))).previous_colour(), "repeat_excess")
    assert 0.35 < size.lower < 0.4 < size.upper < 0.45


def test_events_of_unknown_colour_take_no_part():
    histories, colour = fleet(3, 60)
    known = np.arange(len(colour)) % 4 > 0
    without = replace(histories, time=histories.time[known], unit=histories.unit[known])
    for method in (halves, share_drift):
        assert method(histories, np.where(known, colour, UNKNOWN)) == method(without, colour[known])
