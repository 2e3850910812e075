"""What the report holds, and whose it looks to be."""

from typing import Annotated, Literal, get_args

from pydantic import BeforeValidator, Field

from sojourn.spec.base_model import Section, Text, listed

Format = Literal["html", "pdf"]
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


class Report(Section):
    formats: Annotated[tuple[Format, ...], BeforeValidator(listed, json_schema_input_type=Format | list[Format])] = (
        Field(default=("html", "pdf"), description="An empty list writes the results alone.")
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
        Field(default=None, description="The sections to include. By default all. Warnings and failures always show.")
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
        return bool(self.formats and (self.logo or self.templates))
