"""What the report holds, and whose it looks to be."""

from typing import Annotated, Literal, Self, get_args

from pydantic import BeforeValidator, Field, model_validator

from sojourn.spec.base_model import Section, Text, listed, refusal

Format = Literal["html", "pdf", "xlsx"]
Part = Literal[
    "summary",
    "overview",
    "forecast",
    "part_lives",
    "replacement",
    "drivers",
    "watch_list",
    "intervention",
    "data",
    "assumptions",
    "models",
    "methods",
    "provenance",
]


class Words(Section):
    unit: Text | None = Field(default=None, max_length=40, description="What a unit or an item is called: `pump`.")
    units: Text | None = Field(default=None, max_length=40, description="Its plural, if that is irregular.")
    failure: Text | None = Field(default=None, max_length=40, description="What a failure is called: `breakdown`.")
    failures: Text | None = Field(default=None, max_length=40, description="Its plural, if that is irregular.")
    event: Text | None = Field(
        default=None,
        max_length=40,
        description="What an event of any kind is called: `job`. Where no work is planned, by default as `failure`.",
    )
    events: Text | None = Field(default=None, max_length=40, description="Its plural, if that is irregular.")

    @model_validator(mode="after")
    def _plurals_have_singulars(self) -> Self:
        lone = [key for key in ("unit", "failure", "event") if getattr(self, f"{key}s") and not getattr(self, key)]
        if lone:
            raise refusal(((f"{key}s",), f'this is a plural. Give "{key}" too.') for key in lone)
        return self


class Report(Section):
    formats: Annotated[tuple[Format, ...], BeforeValidator(listed, json_schema_input_type=Format | list[Format])] = (
        Field(default=("html", "pdf"), description="An empty list writes the results alone.")
    )
    detail: Literal["brief", "full"] | None = Field(
        default=None,
        description="How much the PDF holds. By default `brief`; `full` adds every test and model. The HTML has all.",
    )
    words: Words | None = Field(default=None, description="Your own words for ours, in the findings and the report.")
    currency: Text | None = Field(
        default=None, max_length=12, description="The sign or code that stands before a cost, such as `€` or `EUR`."
    )
    organisation: Text | None = Field(
        default=None, max_length=200, description="Printed above the title and at the foot of each page."
    )
    logo: Text | None = Field(default=None, description="A PNG, JPEG or SVG file, relative to the spec.")
    notes: Text | None = Field(
        default=None, description="Plain text that follows the findings. A blank line starts a paragraph."
    )
    paper: Literal["a4", "letter", "legal", "a3"] | None = Field(
        default=None, description="The size of the PDF's pages. By default a4."
    )
    sections: Annotated[tuple[Part, ...], BeforeValidator(listed, json_schema_input_type=Part | list[Part])] | None = (
        Field(
            default=None,
            description="The sections to include, in place of `detail`. Warnings and failures always show.",
        )
    )
    templates: Text | None = Field(
        default=None, description="A folder of templates that take the place of Sojourn's, relative to the spec."
    )

    @property
    def parts(self) -> tuple[str, ...]:
        return get_args(Part) if self.sections is None else self.sections

    @property
    def has_files(self) -> bool:
        """Whether a report is written that needs files of the user's."""
        return bool({"html", "pdf"} & set(self.formats) and (self.logo or self.templates))
