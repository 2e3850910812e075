"""Notice a colouring whose colours are parts, though the spec does not say so."""

from contextlib import suppress

import numpy as np

from sojourn.histories.stratum import Colours, Stratum
from sojourn.stats.inference import NoEstimate
from sojourn.stats.log_keeping.schedules import scheduled_interval
from sojourn.stats.parts.clocks import own_clock_gain

#: The gain in log-likelihood that all colours together must reach, and that which names one of them.
_FAR_BETTER, _BETTER = 10.0, 3.0
#: A clock of its own also fits a colour that comes in bursts, but then with a shape below this.
_WEARS = 1.3
_FEWEST_FAILURES, _MOST_EVENTS = 15, 20_000


def own_clocks(stratum: Stratum, colours: Colours) -> tuple[int, ...]:
    """The colours that wear from their own last event, if that fits far better than from the unit's last of any colour.

    A colour that runs like a schedule is passed over. Of a large fleet, only the first units are looked at.
    """
    histories = stratum.histories
    if histories is None or stratum.watch.tallied_by or stratum.watch.totals or stratum.size < _FEWEST_FAILURES:
        return ()
    if np.bitwise_count(np.bitwise_or.reduce(colours.named[~stratum.planned])) < 2:
        return ()
    chosen = histories.first_event[:-1] < _MOST_EVENTS
    n, histories = int(histories.first_event[chosen.sum()]), histories if chosen.all() else histories.of_units(chosen)
    gains, shapes = {}, {}
    for code in range(len(colours.labels)):
        own = (colours.named[:n] >> code & 1) > 0
        if (failed := own & ~stratum.planned[:n]).sum() < _FEWEST_FAILURES:
            continue
        if not scheduled_interval(histories.unit[failed], histories.time[failed], histories.resolution):
            with suppress(NoEstimate):
                gains[code], shapes[code] = own_clock_gain(histories, own, failed)
    worn = tuple(code for code in gains if gains[code] > _BETTER and shapes[code] > _WEARS)
    against = np.minimum(list(gains.values()), 0).sum()
    return worn if sum(gains[code] for code in worn) + against > _FAR_BETTER else ()
