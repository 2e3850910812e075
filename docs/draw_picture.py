"""Draw report.png, beside this file, for the README: two pages of the report on the tutorial's simulated pumps.

It needs pdftoppm, from Poppler. An argument picks the page that stands beside page one.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image, ImageOps

import sojourn

HERE = Path(__file__).resolve().parent
SPEC = """\
version: 1
title: Slurry pumps (simulated data)
dataset:
  kind: events
  source: {path: pumps.csv, encoding: cp1252}
  columns: {unit: Equipment, time: Start date, cost: Cost (€), downtime: Downtime (h)}
  downtime_unit: hours
  where: {Order type: Breakdown}
  observation: {start: 2019-01-01, end: 2024-12-31, new: true}
colourings:
  component:
    classes:
      Seal: {Component: [Seal, Mech. seal]}
      Bearing: {Component: Bearing}
      Impeller: {Component: Impeller}
      Motor: {Component: Motor}
      Sensor: {Component: Sensor}
      Cable: {Component: Cable}
    parts: true
models:
  - auto
  - replacement:
      planned_cost: {Seal: 1500, Bearing: 900, Impeller: 2500, Motor: 3000, Sensor: 150, Cable: 250}
      failure_cost: {Seal: 9000, Bearing: 5500, Impeller: 12000, Motor: 17000, Sensor: 1100, Cable: 2100}
report: {formats: [pdf], currency: €, words: {unit: pump, failure: breakdown}}
"""
DOTS_PER_INCH, GAP, COLOURS = 100, 14, 128
ABOVE_FOOTER = 0.95


def report(folder):
    log = (HERE.parent / "analyses" / "data" / "pumps.csv").read_bytes()
    (folder / "pumps.csv").write_bytes(log.replace(b"29.02.2023", b"28.02.2023"))
    (folder / "pumps.yaml").write_text(SPEC, encoding="utf-8")
    sojourn.run(folder / "pumps.yaml", out=folder)
    return folder / "pumps" / "report.pdf"


def page(pdf, number):
    stem = pdf.with_name(f"page{number}")
    options = ("-png", "-singlefile", "-r", DOTS_PER_INCH, "-f", number, "-l", number)
    subprocess.run(["pdftoppm", *map(str, options), pdf, stem], check=True)
    with Image.open(stem.with_suffix(".png")) as image:
        return image.convert("RGB")


def trimmed(pages):
    """Without the footers, and the blank paper that all have above them."""
    bodies = (ImageOps.invert(each.crop((0, 0, each.width, int(each.height * ABOVE_FOOTER)))) for each in pages)
    bottom = max(body.getbbox()[3] for body in bodies) + 2 * GAP
    return [ImageOps.expand(each.crop((0, 0, each.width, bottom)), 1, "#b0b6bc") for each in pages]


def side_by_side(left, right):
    sheet = Image.new("RGB", (left.width + right.width + 3 * GAP, left.height + 2 * GAP), "#e9ecef")
    sheet.paste(left, (GAP, GAP))
    sheet.paste(right, (left.width + 2 * GAP, GAP))
    return sheet.quantize(COLOURS, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        pdf = report(Path(scratch))
        pages = [page(pdf, number) for number in (1, int(sys.argv[1]) if sys.argv[1:] else 2)]
    side_by_side(*trimmed(pages)).save(HERE / "report.png", optimize=True)
