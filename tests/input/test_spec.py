import json

import jsonschema
import pytest
import yaml

from sojourn.resources import resource
from sojourn.spec.analysis import json_schema
from sojourn.spec.loading import load_spec
from sojourn.steps.catalogue import catalogue

LOG = "Asset,Date,Code\na,1,NO\na,2,010\n"
LEAST = """\
version: 1
dataset:
  kind: events
  source: log.csv
  columns: {unit: Asset, time: Date}
"""


def test_the_least_spec_gets_its_defaults(project):
    analysis = project.check(LEAST, LOG).analysis
    assert (analysis.alpha, analysis.combine, analysis.report.formats) == (0.05, "pool", ("html", "pdf"))
    assert [choice.name for choice in (*analysis.tests, *analysis.models)] == ["all", "auto"]


def test_all_faults_come_at_once_in_the_order_of_their_lines(project):
    spec = LEAST.replace("Asset", "Assett") + "alpah: 0.1\ncombine: pooled\ntests: [renewl]\nseed: 1\nseed: 2\n"
    assert project.refusal(spec, LOG).splitlines() == [
        'spec.yaml:5: dataset.columns.unit: no column "Assett" in log.csv. Did you mean "Asset"?',
        'spec.yaml:6: alpah: unknown key "alpah". Did you mean "alpha"?',
        'spec.yaml:7: combine: "pooled" is not allowed. Did you mean "pool"?',
        'spec.yaml:8: tests[1]: no test is called "renewl". Did you mean "renewal"?',
        'spec.yaml:10: seed: duplicate key "seed", first given on line 9. Keep one of them.',
    ]


@pytest.mark.parametrize(
    ("addition", "message"),
    [
        ("alpha: 2", "spec.yaml:6: alpha: it must be less than or equal to 0.5"),
        ("alpha: .nan", "spec.yaml:6: alpha: expected a"),
        ("seed: x", 'spec.yaml:6: seed: expected a whole number, but found "x".'),
        ("at: [1, -2]", "spec.yaml:6: at[2]: it must be greater than or equal to 0"),
        ("tests: [mcf]", '"mcf" is a model. List it under "models".'),
        ("tests: [colour_blindness]", "needs a colouring"),
        ("tests:\n  - independence: {withn: 1}", 'spec.yaml:7: tests[1].independence.withn: unknown key "withn". Did'),
        ("window: {from: 1, last: 2}", 'give "from" or "last", not both.'),
        ("window: {from: 2020-01-01}", 'window.from: "2020-01-01" is not a number'),
        ("colourings:\n  c: {}", 'spec.yaml:7: colourings.c: give either "classes" or "column".'),
        ("colourings:\n  c: {classes: {one: {Code: NO}}}", "a colouring needs from 2 to"),
        ("colorings:\n  c: {column: Cod}", 'spec.yaml:7: colorings.c.column: no column "Cod"'),
        ("  where: {Code: {matches: '('}}", "dataset.where.Code.matches: not a valid regular expression"),
        ("  censored: {Code: NO}", 'spec.yaml:6: dataset.censored: this key is for "kind: lifetimes".'),
        ("report: {formats: [docx]}", 'report.formats[1]: "docx" is not allowed.'),
        ("title: a: b", "spec.yaml:6: not valid YAML"),
        ("\ttitle: a", "Use spaces, not tabs."),
    ],
)
def test_a_fault_names_its_place_and_its_cause(project, addition, message):
    assert message in project.refusal(f"{LEAST}{addition}\n", LOG)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("", "spec.yaml:1: the spec is empty."),
        ("- a\n", "expected keys and values, but found a list."),
        ("version: 1\n", 'spec.yaml:1: the key "dataset" is missing.'),
        (LEAST.replace("version: 1", "version: 2"), "this release reads version 1, not 2."),
        (LEAST.replace("log.csv", "logs.csv"), 'Did you mean "log.csv"?'),
        (LEAST.replace("columns", "colums"), 'spec.yaml:5: dataset.colums: unknown key "colums". Did you mean'),
    ],
)
def test_a_spec_that_cannot_start_has_one_fault(project, spec, message):
    [line] = project.refusal(spec, LOG).splitlines()
    assert message in line


def test_codes_that_yaml_would_convert_stay_text(project):
    spec = LEAST + "colourings:\n  c:\n    classes: {NO: {Code: NO}, 010: {Code: 010}}\n"
    [colours] = project.check(spec, LOG).colours["c"]
    assert (colours.labels, colours.code.tolist()) == (("NO", "010"), [0, 1])


def test_a_tag_in_the_spec_runs_nothing(project):
    spec = LEAST + f"title: !!python/object/apply:os.mkdir ['{project.folder}/made']\n"
    assert "title: expected text" in project.refusal(spec, LOG)
    assert not (project.folder / "made").exists()


def test_the_resolved_spec_is_the_same_analysis(project):
    spec = LEAST + "  where: {Code: {not: [x, y]}}\ncolourings: {c: {column: Code}}\nreport: {formats: []}\n"
    done = project.analyse(spec + "tests: [{independence: {within: 2}}, renewal]\nat: 1\n", LOG)
    written, resolved = (
        load_spec(path, catalogue()) for path in (project.folder / "spec.yaml", done.folder / "resolved_spec.yaml")
    )
    assert (resolved.faults, resolved.analysis) == ([], written.analysis)


def test_the_schema_takes_the_examples_and_refuses_a_misspelt_key():
    validator = jsonschema.Draft202012Validator(json_schema(catalogue()))
    validator.check_schema(validator.schema)
    examples = [yaml.safe_load(path.read_text()) for path in resource("analyses").glob("*.yaml")]
    for spec in (*examples, yaml.safe_load(LEAST)):
        # An editor sees a date as text, and every key as text.
        validator.validate(json.loads(json.dumps(spec, default=str)))
    assert not validator.is_valid(yaml.safe_load(LEAST + "alpah: 0.1"))
    assert not validator.is_valid(yaml.safe_load(LEAST + "tests: [renewl]"))
