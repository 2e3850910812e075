"""One run over some specs: it holds the output folder, prepares each spec, and sums up what became of them."""

import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from sojourn.errors import ALERTED, FAILED, INPUT_WRONG, InputError, RunError, printable
from sojourn.pipeline.planning.prepare import Ahead, lock_work_folder, prepare
from sojourn.pipeline.workdir.plan import INDEX, PUBLISHED, WORK, Plan, replace_file, slug
from sojourn.results.result_folder import ALERTS, RESULTS, without_estimates

#: In an analysis's work folder: its name, and why its last run did not finish.
_TROUBLE = "trouble.json"
_MOST_LINES = 20


@dataclass(frozen=True)
class Finished:
    """One analysis whose outputs are up to date."""

    folder: Path
    files: list[str]
    #: What results.json held while the run had the lock.
    content: bytes
    alerts: dict[str, Any]
    problems: list[str]

    @property
    def results(self) -> dict[str, Any]:
        return json.loads(self.content)

    @property
    def verdicts(self) -> dict[str, Any]:
        """The results without their estimates."""
        return without_estimates(self.content)


class Invocation:
    """Run Snakemake on `plans` while it is entered. Afterwards, `finished` has those that were published."""

    def __init__(
        self,
        specs: list[Path],
        out: Path,
        *,
        indexed: bool,
        dry_run: bool,
        as_of: str | None = None,
        ahead: Ahead = lambda formats: None,
    ) -> None:
        self._ahead = ahead
        self._specs, self._out, self._dry_run, self._as_of = specs, out, dry_run, as_of
        self._indexed = indexed or len(specs) > 1 or (out / INDEX).exists()
        self.plans: list[Plan] = []
        #: The faults of each spec that was refused, by its name.
        self.refused: dict[str, list[str]] = {}
        #: Why Snakemake stopped, if it did.
        self.stopped: str | None = None
        self.finished: list[Finished] = []
        self.index: Path | None = None

    def __enter__(self) -> Self:
        self._made = [folder for folder in (self._out / WORK, self._out) if not folder.exists()]
        self._lock = lock_work_folder(self._out)
        try:
            for spec in self._specs:
                try:
                    self.plans.append(
                        prepare(spec, self._out, tidy=not self._dry_run, as_of=self._as_of, ahead=self._ahead)
                    )
                except InputError as error:
                    self.refused[spec.stem] = error.problems
        except BaseException as error:
            self.__exit__(None, error, None)
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        try:
            if error:
                raise error
            if not self._dry_run:
                self.finished = [self._finished(plan) for plan in self.plans if plan.published]
                self._write_index()
        except OSError as failure:
            place = printable(str(failure.filename or self._out))
            raise RunError(f"{place}: {failure.strerror}. Any earlier report is as it was.") from None
        finally:
            self._leave_no_litter()
            self._lock.release()

    @property
    def status(self) -> int:
        if self.refused:
            return INPUT_WRONG
        if self.stopped or any(finished.problems for finished in self.finished):
            return FAILED
        return ALERTED if any(finished.alerts.get("fired") for finished in self.finished) else 0

    def troubles(self) -> Iterator[str]:
        """All that someone must hear of, even when the run is quiet."""
        for problems in self.refused.values():
            yield from problems
        for finished in self.finished:
            lines = list(finished.problems)
            for kind, lead in (("fired", "ALERT"), ("unchecked", "Not checked")):
                lines += [
                    printable(f"{lead}: {each['name']}: {each['message']}") for each in finished.alerts.get(kind, ())
                ]
            yield from (f"{finished.folder.name}: {line}" for line in lines[:_MOST_LINES])
            if len(lines) > _MOST_LINES:
                yield f"{finished.folder.name}: and {len(lines) - _MOST_LINES:,} more."
        if self.stopped:
            yield self.stopped

    def _finished(self, plan: Plan) -> Finished:
        files = list(json.loads((plan.folder / PUBLISHED).read_bytes()))
        results = (plan.destination / RESULTS).read_bytes()
        alerts = json.loads((plan.destination / ALERTS).read_bytes()) if ALERTS in files else {}
        return Finished(self._out / plan.name, files, results, alerts, plan.all_problems())

    def _write_index(self) -> None:
        if not self._indexed:
            return
        from sojourn.report.render.index_page import index_page, is_ours

        troubles = self.refused | {
            plan.name: plan.all_problems() if plan.published else [self.stopped or "It was not finished."]
            for plan in self.plans
        }
        for name, problems in troubles.items():
            replace_file(self._out / WORK / slug(name) / _TROUBLE, json.dumps({name: problems}).encode())
        for path in (self._out / WORK).glob(f"*/{_TROUBLE}"):
            troubles |= json.loads(path.read_bytes())
        if is_ours(self._out / INDEX):
            self.index = self._out / INDEX
            replace_file(self.index, index_page(self._out, troubles).encode())

    def _leave_no_litter(self) -> None:
        """A first run that was refused leaves no folder behind."""
        with suppress(OSError):
            if self._made and [path.name for path in (self._out / WORK).iterdir()] == ["lock"]:
                (self._out / WORK / "lock").unlink()
                for folder in self._made:
                    folder.rmdir()
