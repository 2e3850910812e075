"""What is wrong with a printed report's layout, read from the boxes that WeasyPrint made."""

from contextlib import contextmanager

import pytest
from pypdf import PdfReader
from pypdf.generic import NameObject

from sojourn.report.render import pdf as printing

SLACK = 1.5


@contextmanager
def kept_documents():
    """Each document that is laid out meanwhile."""
    documents, laid_out = [], printing.laid_out
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(printing, "laid_out", lambda report: documents.append(laid_out(report)) or documents[-1])
        yield documents


def read_pdf(path):
    """A reader whose text is right even if some letter had no font.

    WeasyPrint then embeds the font's encoding, and pypdf takes its two-byte codes for single bytes.
    """
    reader = PdfReader(path)
    for page in reader.pages:
        for font in page["/Resources"]["/Font"].values():
            font.get_object()[NameObject("/Encoding")] = NameObject("/Identity-H")
    return reader


def boxes(box, above=()):
    box = getattr(box, "_box", box)
    yield box, above
    for child in getattr(box, "children", ()):
        yield from boxes(child, (*above, box))


def is_a(box, name):
    return box.element is not None and name in box.element.get("class", "").split()


def faults(document):
    found, figures = [], {}
    for number, page in enumerate(document.pages, 1):
        body = list(boxes(page._page_box.children[0]))
        texts = [(box, above) for box, above in body if getattr(box, "text", "").strip()]
        for box, above in texts:
            holders = [b for b in above if b.element_tag in ("td", "th") or is_a(b, "panel") or is_a(b, "box")]
            for holder in (page._page_box, *(b for b in holders if type(b).__name__ != "LineBox")):
                left = holder.border_box_x()
                if box.position_x < left - SLACK or box.position_x + box.width > left + holder.border_width() + SLACK:
                    found.append(f"page {number}: {box.text!r} sticks out of its {holder.element_tag or 'page'}")
                bottom = holder.border_box_y() + holder.border_height()
                if is_a(holder, "box") and box.position_y + box.height > bottom + SLACK:
                    found.append(f"page {number}: {box.text!r} hangs out of its box")
        if not texts:
            found.append(f"page {number} is blank")
        elif any(box.element_tag in ("h2", "h3", "h4", "h5", "caption", "thead") for box in texts[-1][1]):
            found.append(f"page {number} ends with the heading {texts[-1][0].text!r}")
        for box, _ in body:
            if box.element_tag == "figure" and figures.setdefault(box.element, number) != number:
                found.append(f"page {number}: a figure is split")
            if (
                type(box).__name__ == "TableBox"
                and box.element.find("thead") is not None
                and not box.children[0].is_header
            ):
                found.append(f"page {number}: a table has no head")
    return list(dict.fromkeys(found))


def page_of(document, anchor):
    return next(number for number, page in enumerate(document.pages, 1) if anchor in page.anchors)
