"""The PDF on a machine that lacks its font, and the advice on one that lacks Pango."""

import inspect
import shutil
from pathlib import Path

import matplotlib
import pytest

from sojourn.report.render.pdf import pango_advice
from support.analysis import Project
from support.cli import LOG
from support.pdf_layout import boxes, kept_documents, read_pdf


def printed(folder):
    """The names of the fonts in a short report, and the width of each piece of its first page's text."""
    folder.mkdir()
    with kept_documents() as documents:
        done = Project(folder).analyse({"tests": [], "models": []}, LOG, formats=["pdf"])
    fonts = read_pdf(done.folder / "report.pdf").pages[0]["/Resources"]["/Font"].values()
    texts = [box for box, _ in boxes(documents[-1].pages[0]._page_box) if hasattr(box, "text")]
    return {font["/BaseFont"].partition("+")[2] for font in fonts}, [box.width for box in texts]


def test_the_pdf_is_set_alike_on_a_machine_without_dejavu(tmp_path, monkeypatch, pango):
    usual_fonts, usual_widths = printed(tmp_path / "usual")
    (tmp_path / "fonts").mkdir()
    shutil.copy(Path(matplotlib.get_data_path(), "fonts", "ttf", "STIXGeneral.ttf"), tmp_path / "fonts")
    settings = f"<fontconfig><dir>{tmp_path / 'fonts'}</dir><cachedir>{tmp_path / 'cache'}</cachedir></fontconfig>"
    (tmp_path / "fonts.conf").write_text(settings, encoding="utf-8")
    monkeypatch.setenv("FONTCONFIG_FILE", str(tmp_path / "fonts.conf"))
    fonts, widths = printed(tmp_path / "bare")
    assert fonts == usual_fonts >= {"DejaVu-Sans", "DejaVu-Sans-Bold"}
    assert widths == pytest.approx(usual_widths, abs=0.01)


@pytest.mark.parametrize(
    ("platform", "command"), [("linux", "apt-get install"), ("darwin", "brew install"), ("win32", "pacman -S")]
)
def test_the_advice_on_pango_is_for_the_system_at_hand(platform, command):
    assert command in pango_advice(platform) and "formats: [html]" in pango_advice(platform)
    assert ("apt-get" in pango_advice(platform)) == (platform == "linux")


def test_the_advice_for_windows_names_the_places_where_weasyprint_looks(pango):
    from weasyprint.text import ffi

    for place in ("WEASYPRINT_DLL_DIRECTORIES", r"C:\msys64\ucrt64\bin"):
        assert place in pango_advice("win32") and repr(place)[1:-1] in inspect.getsource(ffi)
