"""A drawn chart, as the job that draws it hands it to the jobs that write the pages."""

from typing import Any

#: For each panel, its SVG and the words that go with it.
Figure = list[dict[str, Any]]


def figure_key(step: str, stratum: int, coloured: bool) -> str:
    """The key in a chain's figures.json of one step's figures for one stratum."""
    return f"{step}/{stratum}/{'coloured' if coloured else 'overall'}"
