"""Link each unit that the HTML report names to its history, and keep the list of those that were linked."""

import html
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from itertools import takewhile

from markupsafe import Markup, escape

from sojourn.findings.finding import Finding
from sojourn.report.text.metrics import MOST_LETTERS, as_label
from sojourn.report.view.report import ReportView
from sojourn.report.view.unit_histories import Place, UnitHistory, anchor_of, unit_histories
from sojourn.results.stratum_result import Results
from sojourn.wording.sentences import LONGEST_NAME, capitalised, shortened

#: The histories that a page may have, and the number beyond which a mention in a list of units adds no more.
MOST_HISTORIES, _MOST_FROM_LISTS = 3000, 500
#: After one of these words, "unit" is any unit, as in "gives each unit 3 failures".
_ANY_UNIT = re.compile(r"(?i)\b(?:an?|any|average|each|every|no|one|other|per|that|the|these|this|\d+) $")
#: What cannot follow a whole name: more of a word or a number, or what makes a number a count or a ratio.
_NOT_A_NAME = re.compile(r"[\w%…]|[-.,/]\w| (?:more|others?|times)\b")
_BETWEEN = re.compile(", | and ")
_MORE = re.compile(r" and [\d,]+ (?:more|others?)\b")
#: Stands for the index of a unit whose shortened name is also another's.
_AMBIGUOUS = -1
#: A name's start and end in a text, and the unit's index in its stratum.
_Mention = tuple[int, int, int]


class UnitLinks:
    """What the templates have as `page.units`. In print it links nothing.

    Names are looked up in one stratum: the only one, or that of the finding, or the one that `within` gives.
    """

    def __init__(self, report: ReportView, for_print: bool) -> None:
        self._report, self._for_print = report, for_print
        self._stratum: int | None = 0 if len(report.fleet.strata) == 1 else None
        #: The units that were linked, in order, and whether a finding names each.
        self._linked: dict[Place, bool] = {}
        self._indices: dict[int, dict[str, int]] = {}
        self._as_in_sentences: dict[int, dict[str, int]] = {}
        #: Some unit was left without a link, because the page has as many histories as it may.
        self.incomplete = False

    def within(self, stratum: Results, caller: Callable[[], str]) -> Markup:
        """`{% call page.units.within(stratum) %}` goes round a stratum's tables and figures."""
        outer, self._stratum = self._stratum, stratum.index
        try:
            return Markup(caller())
        finally:
            self._stratum = outer

    def at_start(self, text: str, unit: str | None) -> Markup:
        """A cell or a label that begins with this unit's name, or that is what was kept of the name."""
        index = None if unit is None else self._units(self._stratum).get(unit)
        if unit is None or index is None:
            return escape(text)
        name = as_label(unit)
        return self._with_links(text, self._stratum, [(0, len(name if text.startswith(name) else text), index)])

    def in_list(self, text: str) -> Markup:
        """A text that is nothing but units' names, with commas between them."""
        found = _series(text, 0, self._units(self._stratum))
        whole = takewhile(lambda mention: text[mention[1] : mention[1] + 2] in ("", ", "), found)
        return self._with_links(text, self._stratum, list(whole), in_passing=True)

    def in_finding(self, text: str, finding: Finding) -> Markup:
        """A finding's claim or detail, with links for the names in "unit X" and "units X, Y and Z"."""
        stratum = 0 if len(self._strata) == 1 else self._strata.get(finding.stratum)
        mentions = self._mentions(text, stratum, finding.subject, parts=finding.kind == "watch_list")
        return self._with_links(text, stratum, mentions, prominent=True)

    def in_section(self, sentences: Markup, stratum: int) -> Markup:
        """The same for the sentences that open a step's section, which have markup but no links of their own."""
        pieces = re.split("(<[^>]*>)", str(sentences))
        for place in range(0, len(pieces), 2):
            if mentions := self._mentions(text := html.unescape(pieces[place]), stratum):
                pieces[place] = self._with_links(text, stratum, mentions)
        return Markup("".join(pieces))

    def histories(self) -> list[UnitHistory]:
        """Those of the units that were linked. It is for the end of the page."""
        return unit_histories(self._report, self._linked)

    def _mentions(
        self, text: str, stratum: int | None, subject: str | None = None, *, parts: bool = False
    ) -> list[_Mention]:
        """Where sentences name units. `subject` tells apart names that are shortened alike, and `parts` says that
        the sentences may name parts on units."""
        if stratum is None or not (units := self._units(stratum)):
            return []
        names, own = self._shortened(stratum), self._report.fleet.strata[stratum]
        if subject is not None and subject in units:
            names = names | {shortened(subject, LONGEST_NAME): units[subject]}
        mentions: list[_Mention] = []
        for cue in self._cue.finditer(text):
            start = cue.start()
            quoted = text.count("“", 0, start) > text.count("”", 0, start)
            if quoted or (mentions and start < mentions[-1][1]) or not (found := list(_series(text, cue.end(), names))):
                continue
            if cue["part"]:
                mentions += found[:1] * parts
                continue
            # A stratum or a group may itself be called "Unit 1".
            another = text[start : found[0][1]] in (own.name, *own.groups) and text[cue.end() : found[0][1]] != subject
            if not another and not _ANY_UNIT.search(text, 0, start):
                listed = len(found) > 1 or _MORE.match(text, found[0][1])
                mentions += found[:1] if cue["one"] else found if listed else []
        return [mention for mention in mentions if mention[2] != _AMBIGUOUS]

    def _with_links(
        self,
        text: str,
        stratum: int | None,
        mentions: list[_Mention],
        *,
        in_passing: bool = False,
        prominent: bool = False,
    ) -> Markup:
        pieces, done, most = [], 0, _MOST_FROM_LISTS if in_passing else MOST_HISTORIES
        for start, end, index in mentions:
            assert stratum is not None
            place = stratum, index
            if place not in self._linked and len(self._linked) >= most and not prominent:
                self.incomplete = True
                continue
            self._linked[place] = prominent or self._linked.get(place, False)
            link = f'<a class="unit" href="#{anchor_of(place)}">{escape(text[start:end])}</a>'
            pieces += [escape(text[done:start]), link]
            done = end
        return Markup("".join([*pieces, escape(text[done:])]))

    def _units(self, stratum: int | None) -> dict[str, int]:
        """The index of each unit that has a history, by its name."""
        if stratum is None or self._for_print:
            return {}
        if stratum not in self._indices:
            own = self._report.fleet.strata[stratum]
            self._indices[stratum] = {name: index for index, name in enumerate(own.units)} if own.histories else {}
        return self._indices[stratum]

    def _shortened(self, stratum: int) -> dict[str, int]:
        """The same by the names as sentences give them."""
        if stratum not in self._as_in_sentences:
            short = [(shortened(name, LONGEST_NAME), index) for name, index in self._units(stratum).items()]
            counts = Counter(name for name, _ in short)
            self._as_in_sentences[stratum] = {name: index if counts[name] == 1 else _AMBIGUOUS for name, index in short}
        return self._as_in_sentences[stratum]

    @cached_property
    def _strata(self) -> dict[str | None, int]:
        return {stratum.name: index for index, stratum in enumerate(self._report.fleet.strata)}

    @cached_property
    def _cue(self) -> re.Pattern[str]:
        """The words after which a sentence names units: the noun, ours or the reader's, or "“Seal” on"."""
        one, several = (
            "|".join(
                re.escape(form) for word in (noun, self._report.worded(noun)) for form in (word, capitalised(word))
            )
            for noun in ("unit", "units")
        )
        return re.compile(rf"(?<!\w)(?:{several}|(?P<one>{one})) |(?<=[”)])(?P<part> on )")


def _series(text: str, start: int, names: Mapping[str, int]) -> Iterator[_Mention]:
    """The names that follow one another from `start`, as in "A, B and C". The longest name that fits is taken."""
    last = False
    while True:
        ends = range(min(len(text), start + MOST_LETTERS + 2), start, -1)
        end = next((end for end in ends if text[start:end] in names and not _NOT_A_NAME.match(text, end)), None)
        if end is None:
            return
        yield start, end, names[text[start:end]]
        if last or not (between := _BETWEEN.match(text, end)):
            return
        start, last = between.end(), between[0] == " and "
