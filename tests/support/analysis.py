"""Run a spec's jobs in this process. They are the jobs that Snakemake runs, without its two seconds to start."""

import csv
import html
import json
import re
import textwrap
from pathlib import Path

import pytest
import yaml

from sojourn import InputError
from sojourn.pipeline.jobs import run_job
from sojourn.pipeline.planning.prepare import prepare
from sojourn.pipeline.validation.against_data import check
from sojourn.steps.catalogue import catalogue


def words_of(markup):
    markup = re.sub(r'<a class="unit"[^>]*>(.*?)</a>', r"\1", markup)
    bare = re.sub(r"</?(strong|em|code|span)\b[^>]*>", "", re.sub(r"<(style|script)>.*?</\1>", "", markup, flags=re.S))
    return " ".join(html.unescape(re.sub("<[^>]+>", " ", bare)).split())


class ResultFolder:
    def __init__(self, folder, problems=()):
        self.folder, self.problems = Path(folder), list(problems)
        self.results = json.loads((self.folder / "results.json").read_bytes())
        self.data = self.results["data"]

    def records(self, step, **fields):
        fields["step"] = step
        return [r for r in self.results["results"] if all(r[key] == value for key, value in fields.items())]

    def record(self, step, method, **fields):
        [record] = self.records(step, method=method, **fields)
        return record

    def deciding(self, step, **fields):
        [record] = self.records(step, deciding=True, **fields)
        return record

    def estimate(self, step, method, name, *, stratum=None, **labels):
        """The one estimate with exactly these labels, from the first chain."""
        labels = {"name": name, "colour": None, "group": None, "unit": None, "term": None, "at": None} | labels
        estimates = self.records(step, method=method, stratum=stratum)[0]["estimates"]
        [estimate] = [e for e in estimates if all(e.get(key) == value for key, value in labels.items())]
        return estimate

    def findings(self, kind, **fields):
        fields["kind"] = kind
        return [f for f in self.results["findings"] if all(f[key] == value for key, value in fields.items())]

    def finding(self, kind, **fields):
        [finding] = self.findings(kind, **fields)
        return finding

    def table(self, name):
        with (self.folder / "tables" / f"{name}.csv").open(encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))

    @property
    def html(self):
        return (self.folder / "report.html").read_text(encoding="utf-8")

    @property
    def text(self):
        """What the report says, on one line."""
        return words_of(self.html)

    @property
    def page_one(self):
        return words_of(re.search('<section id="findings">.*?</section>', self.html, re.S)[0])


class Project:
    """A folder with a spec and its log. A spec is YAML text, or a dict to which the plain defaults are added."""

    def __init__(self, folder):
        self.folder = Path(folder)

    def write(self, spec, log=None, *, name="spec", formats=()):
        if log is not None:
            content = log if isinstance(log, bytes) else textwrap.dedent(log).lstrip("\n").encode()
            (self.folder / "log.csv").write_bytes(content)
        if isinstance(spec, dict):
            dataset = {"kind": "events", "source": "log.csv", "columns": {"unit": "unit", "time": "time"}}
            dataset |= spec.get("dataset", {})
            if isinstance(dataset["source"], Path):
                dataset["source"] = str(dataset["source"])
            whole = {"version": 1, "report": {"formats": list(formats)}} | spec | {"dataset": dataset}
            spec = yaml.safe_dump(whole, sort_keys=False, allow_unicode=True)
        path = self.folder / f"{name}.yaml"
        path.write_text(textwrap.dedent(spec).lstrip("\n"), encoding="utf-8")
        return path

    def check(self, spec, log=None):
        return check(self.write(spec, log))

    def refusal(self, spec, log=None):
        with pytest.raises(InputError) as raised:
            self.check(spec, log)
        return str(raised.value)

    def analyse(self, spec, log=None, *, formats=(), failing=False):
        """Unless `failing`, no step, figure or finding may fail. No step may give an undeclared estimate."""
        plan = prepare(self.write(spec, log, formats=formats), self.folder / "results")
        for job in plan.due or [plan.jobs["published.json"]]:
            run_job(plan.folder, job.output)
        assert failing or not plan.all_problems(), plan.all_problems()
        done = ResultFolder(plan.destination, plan.all_problems())
        for record in done.results["results"]:
            if (declared := catalogue()[record["step"]].estimates) is not None:
                undeclared = {estimate["name"] for estimate in record["estimates"]} - set(declared)
                assert not undeclared, f"{record['step']} does not declare the estimates {undeclared}"
        return done


def log_of(histories, colour=None):
    """Simulated histories as a log with the columns unit, time, colour and end."""
    colour = [0] * len(histories.time) if colour is None else colour
    rows = zip(histories.unit.tolist(), histories.time.tolist(), colour, strict=True)
    return "unit,time,colour,end\n" + "".join(f"u{u},{t!r},c{c},{float(histories.end[u])!r}\n" for u, t, c in rows)
