"""Numbers and times as people type them and spreadsheets save them."""

import math
import re
from collections.abc import Iterable
from datetime import UTC, datetime
from functools import lru_cache

_BLANKS = frozenset(("", "nan", "na", "n/a", "null", "none", "-", "--"))
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ",."}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?P<month>{'|'.join(_MONTHS)})[a-z]*\.?"
_DATES = [
    re.compile(rf"(?:[a-z]{{3,9}},? )?{form}(?![\d:])[ ,T]*(?P<time>.*)", re.IGNORECASE)
    for form in (
        r"(?P<year>\d{4})[/.-](?P<month>\d\d?)[/.-](?P<day>\d\d?)",
        r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4})",
        rf"(?P<day>\d\d?)\.?[ -]{_MONTH}[ -](?P<year>\d{{4}})",
        rf"{_MONTH} +(?P<day>\d\d?),? (?P<year>\d{{4}})",
    )
]
"""The ways to write one that leave no doubt about which is the day."""
DOUBTFUL_DATE = re.compile(r"(?<![\d:.])(\d\d?([/.-])\d\d?\2(\d{4}|\d\d))(?![\d:])")
_CLOCK = re.compile(r"(?:(\d{1,6}):)?(\d{1,6}):(\d\d(?:[.,]\d+)?)")


def clean(cell: str) -> str:
    return cell.strip().strip("\"'\ufeff\u200b\x1a").strip().replace("\u2212", "-")


def is_blank(cell: str) -> bool:
    return clean(cell).lower() in _BLANKS or bool(_SPREADSHEET_ERROR.fullmatch(clean(cell)))


def is_comment(line: str) -> bool:
    text = line.lstrip('" ')
    return text.startswith(("#", "%", "//")) and not _SPREADSHEET_ERROR.match(text)


def to_number(cell: str, decimal: str = ".") -> float:
    """NaN for a blank. Raises ValueError for anything else that is not a number."""
    text = clean(cell)
    if is_blank(text):
        return math.nan
    text = re.sub(r"(?<=\d)[ '\u2019\xa0\u202f](?=\d{3})", "", text)
    whole, mark, fraction = text.partition(decimal)
    group = "," if decimal == "." else "."
    if group in whole:
        if not _GROUPED[group].fullmatch(whole):
            raise ValueError(cell)
        whole = whole.replace(group, "")
    if "_" in text:
        raise ValueError(cell)
    return float(f"{whole}.{fraction}" if mark else whole)


@lru_cache(maxsize=1 << 14)
def is_number(cell: str) -> bool:
    for decimal in ".,":
        try:
            return not math.isnan(to_number(cell, decimal))
        except ValueError:
            continue
    return False


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that the cells show. None when they could be either 1.234 or 1234."""
    numbers = [text for cell in cells if is_number(text := clean(cell))]
    marked = [text for text in numbers if "," in text or "." in text]
    for text in marked:
        mark = "," if text.rfind(",") > text.rfind(".") else "."
        if not _GROUPED[mark].fullmatch(text):
            return mark
    if not marked:
        return "."
    mark = "," if "," in marked[0] else "."
    # Three decimals throughout are decimals. Among whole numbers below 1000 they may be thousands.
    plain = [abs(to_number(text)) for text in numbers if "," not in text and "." not in text]
    return mark if len(plain) <= len(marked) / 20 or max(plain) >= 1000 else None


def _in_24_hours(time: str) -> str:
    if half := re.fullmatch(r"(\d\d?)(:.+?) ?([AP])M", time, re.IGNORECASE):
        return f"{int(half[1]) % 12 + (12 if half[3] in 'Pp' else 0):02}{half[2]}"
    return time


def _unix_time(date: re.Match[str]) -> float:
    month = date["month"].lower()
    number = int(month) if month.isdigit() else _MONTHS.index(month) + 1
    time = re.sub(r"^(?=\d:)", "0", _in_24_hours(date["time"])) or "00:00"
    moment = datetime.fromisoformat(f"{date['year']}-{number:02}-{int(date['day']):02}T{time}")
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def to_seconds(cell: str, decimal: str = ".") -> float:
    """A number of seconds, h:mm:ss, mm:ss, or a date and time."""
    text = clean(cell)
    if match := _CLOCK.fullmatch(_in_24_hours(text)):
        return 3600 * int(match[1] or 0) + 60 * int(match[2]) + float(match[3].replace(",", "."))
    if date := next(filter(None, (form.fullmatch(text) for form in _DATES)), None):
        return _unix_time(date)
    return to_number(re.sub(r"(?<=\d) ?(s|sec|seconds?)$", "", text), decimal)


def to_stamp(cell: str, decimal: str = ".") -> float:
    """A sample's time. A date that may have its day or its month first is dropped, and the time of
    day remains."""
    text = clean(cell).strip("[]")
    if ":" in text and DOUBTFUL_DATE.search(text):  # after a date, 9:06 is hours and minutes
        time = DOUBTFUL_DATE.sub("", text).strip(" T,")
        text = re.sub(r"^(\d\d?:\d\d)(?![\d:.,])", r"\1:00", time)
    return to_seconds(text, decimal)


def with_plain_dates(cells: list[str]) -> list[str]:
    """With the year first, if a number over 12 in any of them shows which is the day."""
    found = [DOUBTFUL_DATE.match(cell) for cell in cells]
    dates = [[int(part) for part in date[1].split(date[2])] if date else [] for date in found]
    day_first, month_first = (any(date and date[at] > 12 for date in dates) for at in (0, 1))
    if day_first == month_first:
        return cells
    plain = []
    for cell, match, date in zip(cells, found, dates, strict=True):
        if match:
            day, month, year = date if day_first else (date[1], date[0], date[2])
            year += 0 if year > 99 else 1900 if year >= 85 else 2000
            cell = f"{year}-{month:02}-{day:02}{cell[match.end() :]}"
        plain.append(cell)
    return plain


def is_time(cell: str) -> bool:
    try:
        return ":" in cell and math.isfinite(to_stamp(cell))
    except ValueError:
        return False
