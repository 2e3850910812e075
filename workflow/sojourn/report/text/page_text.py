"""The last touches to a page's text, which no template need remember."""

import html
import re
from collections.abc import Callable

from markupsafe import Markup

from sojourn.wording.sentences import RIGHT_TO_LEFT, isolated

#: A tag, or a whole element whose content is code and not prose. A user's text is escaped, so it holds no "<".
_MARKUP = re.compile(r"(<script\b.*?</script>|<style\b.*?</style>|<code>.*?</code>|<pre>.*?</pre>|<[^>]*>)", re.S)
#: Control characters other than white space, and those that override the direction of text.
_CONTROLS = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u202a-\u202e\u2066\u2067\ufffe\uffff]")
_RIGHT_TO_LEFT = re.compile(f"[{RIGHT_TO_LEFT}]")
#: What is isolated already, or else a run of right-to-left words with the figures between them.
_RUN = re.compile(
    f"(\u2068[^\u2069]*\u2069)|[{RIGHT_TO_LEFT}](?:[{RIGHT_TO_LEFT}\\d \u200c\u200d./-]*[{RIGHT_TO_LEFT}])?"
)


def _each_text(page: str, changed: Callable[[str], str]) -> str:
    parts = _MARKUP.split(page)
    parts[::2] = [changed(text) if text.strip() else text for text in parts[::2]]
    return "".join(parts)


def reworded(markup: str, worded: Callable[[str], str]) -> Markup:
    """Markup whose prose has been put into the reader's words."""
    return Markup(_each_text(markup, lambda text: html.escape(worded(html.unescape(text)), quote=False)))


def tidied(page: str) -> str:
    """Without control characters, and with right-to-left text isolated from the figures beside it."""
    page = _CONTROLS.sub(" ", page)
    return _each_text(page, _isolating) if _RIGHT_TO_LEFT.search(page) else page


def _isolating(text: str) -> str:
    # Text with no letter from left to right is a name by itself, as in a table's cell.
    if _RIGHT_TO_LEFT.search(text) and not re.search("[A-Za-z\u2068]", text):
        return text.replace(text.strip(), isolated(text.strip()))
    return _RUN.sub(lambda run: run[1] or isolated(run[0]), text)
