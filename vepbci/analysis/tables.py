"""CSV files in which labels, IDs and typed text stay text when a spreadsheet opens them."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from vepbci.files import write_new

_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?"
_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r\n']")
_VALUE = re.compile(
    rf"(?=.*\d)([\d\s.,:/%()$€£¥+-]|(?<=[\d.])e(?=[\d+-])|{_MONTH}|[ap]m|(?<=\d)t(?=\d))+|true|false|#[\w/]+[!?]?",
    re.IGNORECASE,
)


def as_text(text: str) -> str:
    """The text, after an apostrophe if a spreadsheet would take it for a formula, number, date or truth value.

    Text that starts with an apostrophe gets one too, so dropping one leading apostrophe always undoes this.
    """
    return f"'{text}" if _FORMULA.match(text) or _VALUE.fullmatch(text.strip()) else text


def write_csv(
    path: Path, header: Sequence[str], rows: Iterable[Iterable[object]], *, mark_encoding: bool = True
) -> None:
    """Write a new UTF-8 file. Strings go through `as_text`, numbers stay numbers, and None is an empty cell.

    With `mark_encoding`, a file that is not plain ASCII starts with the byte-order mark that Excel needs.
    """
    table = io.StringIO()
    csv.writer(table).writerows(
        [as_text(cell) if isinstance(cell, str) else cell for cell in row] for row in [header, *rows]
    )
    content = table.getvalue().encode(errors="replace")
    write_new(path, codecs.BOM_UTF8 * (mark_encoding and not content.isascii()) + content)
