"""From a validated analysis to its jobs and the edges between them."""

import math
from collections.abc import Iterable
from typing import Any

from sojourn.pipeline.workdir.plan import PUBLISHED, SHARED, TABLE, Job, digest, slug
from sojourn.results.result_folder import ALERTS, CHANGES, RESULTS, SNAPSHOT, WORKBOOK
from sojourn.spec.analysis import Analysis
from sojourn.steps.graph import chain

HISTORIES, POOLED = "histories.pickle", "pooled.pickle"
TABLES = "tables"
#: The formats that are made from templates and figures.
PAGES = ("html", "pdf")
#: Without `strata_per_job`, the strata are split into at most this many batches, each of at least this many strata.
#: The number of cores has no say, so that the jobs and their keys are the same on any machine.
MOST_BATCHES, FEWEST_IN_BATCH = 8, 20


def fleet_part(spec: dict[str, Any]) -> list[Any]:
    """The parts of a dumped spec on which the histories depend.

    A preventive colour says which rows are planned, and parts say which rows may be one incident.
    """
    telling = [each for each in spec["colourings"].values() if each.get("preventive") or each.get("parts")]
    return [*(spec[key] for key in ("dataset", "window", "by", "combine")), spec.get("interventions"), *telling]


def folder_of(colouring: str | None) -> str:
    return SHARED if colouring is None else slug(colouring)


def colours_output(colouring: str) -> str:
    return f"{folder_of(colouring)}/colours.pickle"


class _Jobs:
    def __init__(self, table_key: str) -> None:
        self.jobs: dict[str, Job] = {}
        self._keys = {TABLE: table_key}
        #: By step and colouring: the output that holds the outcomes of all the strata.
        self.outcomes: dict[tuple[str, str | None], str] = {}

    def add(self, rule: str, output: str, inputs: Iterable[str], own: Any = None, **labels: Any) -> str:
        """`own` is the job's own part of the spec, which goes into its key. Returns the output."""
        inputs = list(dict.fromkeys(inputs))
        self._keys[output] = digest(rule, own, labels, [self._keys[name] for name in inputs])[:32]
        self.jobs[output] = Job(rule, output, inputs, self._keys[output], **labels)
        return output


def plan_jobs(
    name: str,
    analysis: Analysis,
    n_strata: int,
    table_key: str,
    templates_key: str,
    silent: list[str | None],
    wording_key: str = "",
) -> dict[str, Job]:
    """The jobs by their outputs, each after those that it needs. `table_key` stands for the source and the code,
    `templates_key` for all templates, and `wording_key` for Sojourn's own, which word some findings."""
    spec, jobs = analysis.model_dump(mode="json"), _Jobs(table_key)
    jobs.add("histories", HISTORIES, [TABLE], fleet_part(spec))
    batches = _batches(analysis, n_strata)
    by_chain = {name: _add_chain(jobs, analysis, spec, name, batches) for name in (None, *analysis.colourings)}
    outcomes = [output for outputs in by_chain.values() for output in outputs]

    # The findings quote what was guessed, which may be anywhere in the dataset or the colourings.
    guesses = analysis.unconfirmed and [spec[key] for key in ("unconfirmed", "dataset", "colourings")]
    readers_words = [spec["report"].get(key) for key in ("words", "currency")]
    tabled = [HISTORIES, *outcomes, *map(colours_output, analysis.parted)]
    made = [
        jobs.add("results", RESULTS, [HISTORIES, *outcomes], [name, wording_key, guesses, readers_words]),
        jobs.add("tables", TABLES, tabled),
        jobs.add("snapshot", SNAPSHOT, [TABLE], used_columns(analysis)),
    ]
    past = [jobs.add("changes", CHANGES, [RESULTS, SNAPSHOT])] if analysis.looks_back else []
    made += past
    if analysis.alerts:
        made.append(jobs.add("alerts", ALERTS, [RESULTS, *past], [spec["alerts"], silent]))
    reported = [name for name in made if name != TABLES]
    if pages := [kind for kind in analysis.report.formats if kind in PAGES]:
        figures = [
            jobs.add("figures", f"{folder_of(colouring)}/figures.json", outputs, colouring=colouring)
            for colouring, outputs in by_chain.items()
        ]
        inputs = [HISTORIES, *outcomes, *figures, *reported, *map(colours_output, analysis.colourings)]
        made += [jobs.add(f"report_{kind}", f"report.{kind}", inputs, [name, spec, templates_key]) for kind in pages]
    if "xlsx" in analysis.report.formats:
        made.append(jobs.add("report_xlsx", WORKBOOK, [*tabled, *reported], [name, spec]))
    jobs.add("publish", PUBLISHED, made, spec)
    return jobs.jobs


def used_columns(analysis: Analysis) -> list[str]:
    return sorted({*(column for _, column in analysis.named_columns()), *analysis.dataset.columns.joined})


def _batches(analysis: Analysis, n_strata: int) -> list[list[int]]:
    """The range of strata in each batch. There is none where one job takes all the strata."""
    size = analysis.strata_per_job or math.ceil(n_strata / min(n_strata // FEWEST_IN_BATCH or 1, MOST_BATCHES))
    return [[first, min(first + size, n_strata)] for first in range(0, n_strata, size)] if size < n_strata else []


def _add_chain(
    jobs: _Jobs, analysis: Analysis, spec: dict[str, Any], colouring: str | None, batches: list[list[int]]
) -> list[str]:
    """Add the jobs of one chain, and return the outputs of its steps.

    The chain without a colouring must come first. It holds the pool, and the steps before that.
    """
    nodes = chain(analysis, coloured=colouring is not None)
    early = [name for name, node in nodes.items() if node.step.before_pooling]

    def add_step(name: str, data: list[str]) -> str:
        node = nodes[name]
        above = [jobs.outcomes[other, None if other in early else colouring] for other in node.after]
        uncoloured = [jobs.outcomes[name, None]] if colouring is not None and node.step.overall else []
        role = node.step.role
        settings: tuple[str, ...] = {"description": (), "test": ("alpha", "seed", "on_rejection")}.get(
            role, ("alpha", "seed", "on_rejection", "at")
        )
        settings += ("confidence", "one_sided")
        own = [node.options | node.step.borrows(analysis), node.requested, [spec[key] for key in settings]]
        inputs, labels = [*data, *above, *uncoloured], {"colouring": colouring, "role": role}
        # A job that only takes over the shared chain's figures is not worth splitting.
        split = batches if colouring is None or node.step.by_colour else []
        parts = [
            jobs.add(
                f"{name}_batch",
                f"{folder_of(colouring)}/batches/{place}/{name}.pickle",
                inputs,
                own,
                batch=batch,
                **labels,
            )
            for place, batch in enumerate(split)
        ]
        rule, folder = ("gather", "gathered") if parts else (name, "steps")
        output = jobs.outcomes[name, colouring] = f"{folder_of(colouring)}/{folder}/{name}.pickle"
        return jobs.add(rule, output, parts or inputs, own, **labels)

    outputs, data = [], [POOLED]
    if colouring is None:
        outputs = [add_step(name, [HISTORIES]) for name in early]
        jobs.add("pool", POOLED, [HISTORIES, *outputs])
    else:
        own = spec["colourings"][colouring]
        data.append(jobs.add("colour", colours_output(colouring), [TABLE, POOLED], own, colouring=colouring))
    return outputs + [add_step(name, data) for name in nodes if name not in early]
