"""The whole spec."""

from collections.abc import Iterator
from functools import cache
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from sojourn.errors import quoted, suggestion
from sojourn.spec.alerts_and_archive import Alert, Archive
from sojourn.spec.base_model import Section, Text, Texts, keys_of, listed, refusal
from sojourn.spec.choices import Catalogue, Choice, choices_schema, read_choices, unsuitable
from sojourn.spec.colouring import Colouring
from sojourn.spec.covariates import Action
from sojourn.spec.dataset import Dataset, Window
from sojourn.spec.document import Key
from sojourn.spec.report import Report
from sojourn.stats.confidence import Level

Age = Annotated[float, Field(ge=0)]
_MOST_TIMES = 1000
_A_KEY = "Name a key of the dataset, such as dataset.columns.unit, or a colouring."


class Analysis(Section):
    """Validate it with the catalogue of steps as the context."""

    version: int = Field(description="The version of the spec's format, which is 1.")
    title: Text | None = Field(default=None, description="The report's title. By default the spec file's name.")
    unconfirmed: Texts | None = Field(
        default=None, description="Keys whose values are unchecked guesses. Findings that rest on them are withheld."
    )
    dataset: Dataset = Field(description="The data, and how to read it.")
    window: Window = Field(default_factory=Window, description="The stretch of time to analyse.")
    colourings: dict[Text, Colouring] = Field(
        default_factory=dict, description="Ways to sort events into classes. Also spelt colorings."
    )
    interventions: dict[Text, Action] | None = Field(
        default=None, description="Dated actions, by name, whose effect on the rate of failures is to be judged."
    )
    combine: Literal["pool", "superpose", "separate"] = Field(default="pool", description="How units are put together.")
    by: Texts = Field(default=(), description="Analyse each value of these columns on its own.")
    tests: tuple[Choice, ...] = Field(default="all", validate_default=True)
    models: tuple[Choice, ...] = Field(default="auto", validate_default=True)
    on_rejection: Literal["continue", "stop"] = Field(
        default="continue", description="Whether a step below a rejected one runs, with a caution, or is skipped."
    )
    alpha: float = Field(default=0.05, ge=0.0001, le=0.5, description="The level of every test.")
    confidence: float = Field(
        default=0.95, ge=0.5, le=0.9999, description="The level of every interval. It changes no verdict or answer."
    )
    one_sided: bool = Field(default=False, description="Each limit is by itself a one-sided bound at that level.")
    seed: int = Field(default=1, ge=0, description="Seeds all resampling.")
    at: Annotated[tuple[Age, ...], BeforeValidator(listed, json_schema_input_type=Age | list[Age])] = Field(
        default=(), description="The times at which curves are tabulated. By default up to four round ones."
    )
    strata_per_job: int | None = Field(
        default=None, ge=1, description="Split each step into jobs of this many strata. By default, up to eight jobs."
    )
    report: Report = Field(default_factory=Report, description="What the report holds, and how it looks.")
    archive: Archive | None = Field(default=None, description="true keeps each run whose results changed.")
    alerts: Annotated[tuple[Alert, ...], BeforeValidator(listed, json_schema_input_type=Alert | list[Alert])] = Field(
        default=(), description="What should lead the report, and end the run with status 3."
    )

    @property
    def looks_back(self) -> bool:
        """Whether a run is compared with the one before."""
        return self.archive is not None or any(alert.only_when_new for alert in self.alerts)

    @property
    def level(self) -> Level:
        return Level(self.confidence, self.one_sided)

    @property
    def parted(self) -> dict[str, Colouring]:
        """The colourings whose colours are parts."""
        return {name: colouring for name, colouring in self.colourings.items() if colouring.parts}

    def options_of(self, model: str) -> dict[str, Any]:
        """A model's options as they were written."""
        return next((choice.options for choice in self.models if choice.name == model), {})

    @field_validator("archive", mode="before")
    @classmethod
    def _switched_off(cls, written: Any) -> Any:
        return None if str(written).lower() == "false" else written

    @classmethod
    def _long_form(cls, data: Any) -> Any:
        if isinstance(data, dict) and "colorings" in data:
            if "colourings" in data:
                raise refusal([(("colorings",), 'give "colourings" or "colorings", not both.')])
            return {"colourings" if key == "colorings" else key: value for key, value in data.items()}
        return data

    @field_validator("at")
    @classmethod
    def _not_too_many(cls, times: tuple[float, ...]) -> tuple[float, ...]:
        if len(times) > _MOST_TIMES:
            raise ValueError(f"give at most {_MOST_TIMES:,} times, and this list has {len(times):,}.")
        return times

    @field_validator("version")
    @classmethod
    def _known_version(cls, version: int) -> int:
        if version != 1:
            raise ValueError(f"this release reads version 1, not {version}. Upgrade Sojourn, or write 1.")
        return version

    @field_validator("tests", "models", mode="before")
    @classmethod
    def _declared_steps(cls, written: Any, info: ValidationInfo) -> Any:
        return read_choices(written, str(info.field_name)[:-1], info.context or {})

    @model_validator(mode="after")
    def _suits_the_data(self, info: ValidationInfo) -> Self:
        problems = [
            problem
            for key, choices in (("tests", self.tests), ("models", self.models))
            for problem in unsuitable(key, choices, info.context or {}, self.dataset.kind, bool(self.colourings))
        ]
        guessable = [*_dataset_keys(), *(f"colourings.{name}" for name in self.colourings)]
        problems += [
            (("unconfirmed", index), f"no key {quoted(key)}. {suggestion(key, guessable, _A_KEY)}")
            for index, key in enumerate(self.unconfirmed or ())
            if key not in guessable
        ]
        if self.one_sided and self.confidence == 0.5:
            problems.append((("confidence",), "a one-sided bound at 0.5 is the estimate itself. Give a higher level."))
        if self.dataset.kind == "lifetimes":
            if self.window.as_of:
                problems.append((("window",), "lives have no calendar, so they cannot be analysed as of a date."))
            elif self.window != Window():
                problems.append((("window",), 'lives have no calendar. Pick rows with "dataset.where".'))
            if self.combine != "pool":
                problems.append((("combine",), 'lives can only be pooled. Split them with "by".'))
            problems += [
                (("colourings", name, "parts"), 'this key is for "kind: events". Each row here is already one life.')
                for name in self.parted
            ]
        elif self.parted and self.dataset.columns.count:
            why = "a row with a count does not say which parts were renewed. Give each its own row, or remove one key."
            problems.append((("colourings", next(iter(self.parted)), "parts"), why))
        elif self.combine == "superpose" and (self.parted or self.dataset.metered):
            own = "parts" if self.parted else "meter"
            problems.append((("combine",), f'each unit has its own {own}, so units cannot be superposed. Use "pool".'))
        if problems := [*problems, *self._problems_of_units()]:
            raise refusal(problems)
        return self

    def _problems_of_units(self) -> Iterator[tuple[Key, str]]:
        """Covariates, and interventions on some units, need units that can be told apart."""
        dataset, actions = self.dataset, self.interventions or {}
        if dataset.kind == "lifetimes":
            if actions:
                yield ("interventions",), "lives have no calendar. Compare those before and after with a covariate."
            return
        keys: list[Key] = [("interventions", name, "units") for name, action in actions.items() if action.units]
        for key in [*keys, *[("dataset", "covariates")] * bool(dataset.covariates)]:
            if not dataset.columns.unit:
                yield key, "it needs dataset.columns.unit."
            elif self.combine == "superpose":
                yield key, 'superposed units cannot be told apart. Use "combine: pool".'

    def named_columns(self) -> Iterator[tuple[Key, str]]:
        """Each column that the analysis uses, with the key that names it."""
        yield from self.dataset.named_columns()
        for index, column in enumerate(self.by):
            yield ("by", index), column
        for name, colouring in self.colourings.items():
            yield from colouring.named_columns(("colourings", name))


@cache
def _dataset_keys() -> tuple[str, ...]:
    """Each job validates the spec, and listing these took most of that time."""
    return tuple(keys_of(Dataset, "dataset"))


def json_schema(catalogue: Catalogue) -> dict[str, Any]:
    schema = Analysis.model_json_schema()
    del schema["$defs"]["Choice"]
    properties, dataset = schema["properties"], schema["$defs"]["Dataset"]["properties"]
    one = {"anyOf": [{"type": "string"}, {"$ref": "#/$defs/Source"}]}
    paths = {"anyOf": [{"type": "string"}, {"type": "array", "items": {"type": "string"}}]}
    del dataset["source"]["oneOf"]
    dataset["source"]["anyOf"] = [one, {"type": "array", "items": one}]
    for key, section in (("units", "Units"), ("meter_readings", "MeterReadings")):
        source = schema["$defs"][section]["properties"]["source"]
        del source["$ref"]
        source["anyOf"] = [one, paths]
        dataset[key]["anyOf"].append(paths)
    schema["$defs"]["Colouring"]["properties"]["parts"]["anyOf"].append({"type": "boolean"})
    properties["version"]["const"] = 1
    actions = properties["interventions"]["anyOf"][0]
    actions["additionalProperties"] = {"anyOf": [actions["additionalProperties"], {"type": ["string", "number"]}]}
    properties["archive"]["anyOf"].append({"type": "boolean"})
    properties["colorings"] = properties["colourings"]
    properties["tests"] = {
        "description": "The assumptions to test. Those above them are added.",
        **choices_schema("test", catalogue),
    }
    properties["models"] = {
        "description": "The models to fit. auto means those that the verdicts support.",
        **choices_schema("model", catalogue),
    }
    heading = {"title": "Sojourn analysis", "description": "What to analyse, and how."}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema"} | schema | heading
