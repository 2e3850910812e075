"""The chart of a forecast: the past events that it continues, and its backtest."""

import numpy as np

from sojourn.stats.arrays import group_sums
from sojourn.stats.confidence import current_level
from sojourn.stats.forecasting.backtest import Trial
from sojourn.stats.inference import Interval
from sojourn.steps.charts import Chart, Mark, Panel
from sojourn.steps.models.forecast.inputs import ForecastInputs

_FEWEST_PERIODS, _MOST_PERIODS = 4, 30


def chart(inputs: ForecastInputs, fleet: Interval, trials: list[Trial]) -> Chart:
    caption = f"Events of the units in service, and the forecast with its {current_level().called('range')}."
    if not inputs.service.calendar and np.ptp(inputs.service.histories.exposure):
        caption += " Where fewer units were watched, their events are scaled up to the whole fleet."
    panels = [_history(inputs, fleet)]
    if trials:
        caption += " Beside it, forecasts made from earlier data alone, against what then happened."
        panels.append(_trials(inputs, trials))
    return Chart(caption=caption, panels=panels)


def _history(inputs: ForecastInputs, fleet: Interval) -> Panel:
    service, horizon, clock = inputs.service, inputs.horizon, inputs.given.stratum.clock
    histories, active = service.histories, service.active
    end = np.full(len(active), service.now) if service.calendar else histories.end
    watched = (end - histories.start)[active]
    span = float(watched.max() or service.span) if service.calendar else service.span
    stretches = span / horizon * (1 + 1e-9)
    width = horizon * np.ceil(stretches / _MOST_PERIODS) / np.ceil(_FEWEST_PERIODS / stretches)
    back = np.arange(int(span / width + 1e-6) + 1) * width

    # The event that ends a history would make its last stretch look busy.
    shown = (histories.interior if service.stops_at_events else histories.counted) & active[histories.unit]
    period = ((end[histories.unit] - histories.time + service.slack)[shown] // width).astype(np.int64)
    events = group_sums(period[period < len(back)], None, len(back))[:-1] * horizon / width
    if not service.calendar:
        events *= width * len(watched) / np.diff(np.minimum(watched[:, None], back).sum(axis=0))

    shared = service.together
    now = service.now if shared else 0.0
    past, ahead = clock.days_since_1970(now - back[::-1]), clock.days_since_1970(now + np.array([0, horizon]))
    value, lower, upper = ([part] * 2 for part in (fleet.value, fleet.lower, fleet.upper))
    label = "Time" if shared else "Time from each unit's last age"
    marks = [
        Mark(kind="rule", y=[0], hue=-1),
        Mark(kind="step", x=past, y=np.r_[events[::-1], events[0]], label="what happened"),
        Mark(kind="line", x=ahead, y=value, low=lower, high=upper, label="forecast", hue=0),
    ]
    return inputs.given.panel_over_time(label, f"Events in {inputs.length(horizon)}", marks)


def _trials(inputs: ForecastInputs, trials: list[Trial]) -> Panel:
    clock, horizon = inputs.given.stratum.clock, trials[0].horizon
    middle = np.array([trial.cut_off + horizon / 2 for trial in trials])
    left, right = (clock.days_since_1970(middle + side * horizon / 12) for side in (-1, 1))
    y, low, high = ([getattr(t.events.predicted, part) for t in trials] for part in ("value", "lower", "upper"))
    marks = [
        Mark(kind="rule", y=[0], hue=-1),
        Mark(kind="points", x=left, y=y, low=low, high=high, label="forecast", hue=0, rough_x=True),
        Mark(
            kind="points",
            x=right,
            y=[trial.events.actual for trial in trials],
            label="what happened",
            hue=1,
            rough_x=True,
        ),
    ]
    return inputs.given.panel_over_time("Time", f"Events in {inputs.length(horizon)}", marks)
