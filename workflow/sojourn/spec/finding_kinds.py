"""The kinds of finding. They are named here, below the code that works them out, so that a spec can refer to them.

docs/results.md gives each kind's question, subject and value.
"""

from typing import Literal, get_args

#: Findings about one stratum.
StratumKind = Literal[
    "worsening", "improving", "change", "season", "rising_cost", "curved_trend",
    "leader", "planned_share", "time_between_events", "forecast", "spares", "replacement",
    "life", "dead_on_arrival", "heaping", "rate", "wear", "meter", "changing_hazard", "groups_differ",
    "driver", "watch_list", "intervention",
    "coincidences", "mix_drift", "not_poisson", "cause_time",
    "parts", "schedule", "repeat_visits", "unseen_units", "incomplete_end", "open_orders", "rows_left_out",
    "draft", "reading",
    "rejected_assumption", "model_summary", "error",
]  # fmt: skip
#: Findings that compare several strata.
AcrossStrataKind = Literal[
    "strata_share", "strata_shortest", "strata_worsening", "strata_forecast", "strata_replacement",
    "strata_coincidences", "strata_units_differ", "strata_drivers", "strata_intervention",
]  # fmt: skip
FindingKind = Literal[StratumKind, AcrossStrataKind]
FINDING_KINDS: tuple[FindingKind, ...] = get_args(FindingKind)
