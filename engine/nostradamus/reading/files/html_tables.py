"""The largest table of a web page. Many systems export one under a name that ends in .xls."""

from html.parser import HTMLParser

from nostradamus.errors import InputError
from nostradamus.reading.common.limits import Limits
from nostradamus.reading.common.table import Origin, Sheet


def read_html(text: str, origin: Origin, limits: Limits) -> Sheet:
    parser = _Tables()
    try:
        parser.feed(text)
    except AssertionError:  # how the parser rejects a malformed declaration
        parser.tables = []
    rows = max(parser.tables, key=len, default=[])
    if not rows:
        raise InputError("The file is a web page or XML without a table. Download the data itself, as CSV or xlsx.")
    return Sheet.from_rows(rows, limits, Origin(origin.encoding))


class _Tables(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.tables: list[list[list[str]]] = []
        self._cell: int | None = None  # the place of the open cell in the last row
        self._covered: dict[int, int] = {}  # for each place, the last row that a merged cell reaches

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "table":
            self.tables.append([])
            self._cell, self._covered = None, {}
        elif tag == "tr" and self.tables:
            self.tables[-1].append([])
            self._cell = None
        elif tag in ("td", "th") and self.tables and (rows := self.tables[-1]):
            spans = {name: int(size) for name, size in attrs if size and size.isdecimal() and len(size) < 4}
            while self._covered.get(len(rows[-1]), 0) >= len(rows):
                rows[-1].append("")
            self._cell = len(rows[-1])
            for _ in range(min(max(spans.get("colspan", 1), 1), 60)):
                self._covered[len(rows[-1])] = len(rows) + spans.get("rowspan", 1) - 1
                rows[-1].append("")
        elif tag in ("br", "sup"):
            self.handle_data(" " if tag == "br" else "[")

    def handle_endtag(self, tag: str) -> None:
        if tag == "sup":
            self.handle_data("]")  # a footnote's number must not join the digits before it
        elif tag in ("td", "th", "tr", "table"):
            self._cell = None

    def handle_data(self, data: str) -> None:
        if self._cell is not None:
            self.tables[-1][-1][self._cell] += data
