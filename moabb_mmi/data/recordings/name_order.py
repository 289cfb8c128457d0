"""The order of recording that the names of files tell, by times or by numbers."""

import re
from collections import defaultdict
from collections.abc import Hashable, Sequence
from datetime import UTC, datetime

SortKey = tuple[float, ...]

# From 2001 to 2033, in seconds or a finer unit.
_UNIX_TIME = re.compile(r"(?<!\d)(1\d{9})(?:[.,](\d+)|((?:\d{3}){0,3}))(?!\d)")
_YEAR = r"(?P<year>(?:19|20)\d\d)"
_CLOCK = (
    r"(?P<hour>\d\d?)(?P<colon>[-_:. ]|h|(?<=\d\d))(?P<minute>\d\d)"
    r"(?:(?:(?P=colon)|m)(?P<second>\d\d)(?:[-_.,]?(?P<fraction>\d{3}|\d{6}))?)?(?!\d)"
    r"(?:[-_ ]?(?P<half>[ap])m(?![a-z]))?"
)
_DATES = [
    re.compile(rf"(?<!\d){date}(?:(?:[-_ t]|at)*{_CLOCK}|(?!\d))", re.IGNORECASE)
    for date in (
        rf"{_YEAR}[-_. ](?P<month>\d\d?)[-_. ](?P<day>\d\d?)",
        rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)",
        rf"(?P<day>\d\d?)[-_. ](?P<month>\d\d?)[-_. ]{_YEAR}",
        rf"(?P<month>\d\d?)[-_. ](?P<day>\d\d?)[-_. ]{_YEAR}",
        rf"(?P<day>\d\d)(?P<month>\d\d){_YEAR}",
        rf"(?P<month>\d\d)(?P<day>\d\d){_YEAR}",
    )
]
_TIME_OF_DAY = re.compile(r"(?<!\d)(\d\d?)([-_:.h])(\d\d)(?:\2|m)(\d\d)(?!\d)", re.IGNORECASE)


def times_in_names(names: Sequence[str]) -> list[float] | None:
    """Return the time that each name states, in seconds, if all state one and no two the same."""
    times, _ = _split_off_times(names)
    return times if len(set(times)) == len(names) else None


def numbers_in_names(names: Sequence[str], classes: Sequence[Hashable]) -> list[SortKey] | None:
    """Return keys that sort files of one class each, or None if the classes cannot be ordered."""
    times, remainders = _split_off_times(names)
    columns = [times] if times else []
    for column in _number_columns(remainders):
        if not _stands_for_the_class(column, classes) and not _counts_by_class(column, classes):
            columns.append(column)
    keys = list(zip(*columns, strict=True))
    return None if not keys or _is_shared_by_classes(keys, classes) else keys


def _split_off_times(names: Sequence[str]) -> tuple[list[float], list[str]]:
    """Return the time in each name, or no times unless all have one, and the rest of each name."""
    readings = []
    for expression in (*_DATES, _UNIX_TIME):
        matches = list(filter(None, map(expression.search, names)))
        if len(matches) < len(names):
            continue
        try:
            times = [_seconds(match) for match in matches]
        except ValueError:  # such as a thirteenth month
            continue
        readings.append((times, [expression.sub(" ", name, count=1) for name in names]))
    # A session is short, which tells the day from the month. A date alone tells least.
    varying = [reading for reading in readings if len(set(reading[0])) > 1]
    return min(
        varying or readings,
        key=lambda reading: max(reading[0]) - min(reading[0]),
        default=([], list(names)),
    )


def _seconds(match: re.Match[str]) -> float:
    if match.re is _UNIX_TIME:
        return float(f"{match[1]}.{match[2] or match[3]}")
    hour = int(match["hour"] or 0)
    if match["half"]:
        hour = hour % 12 + (12 if match["half"] in "pP" else 0)
    year, month, day = int(match["year"]), int(match["month"]), int(match["day"])
    minute, second = int(match["minute"] or 0), int(match["second"] or 0)
    moment = datetime(year, month, day, hour, minute, second, tzinfo=UTC)
    return moment.timestamp() + float(f"0.{match['fraction'] or 0}")


def _number_columns(names: Sequence[str]) -> list[list[float]]:
    """Return the first number of every name, then the second, and so on."""
    if all(map(_TIME_OF_DAY.search, names)):
        names = [_TIME_OF_DAY.sub(r"\1\3\4", name) for name in names]
    numbers = [[int(digits) for digits in re.findall(r"[0-9]{1,30}", name)] for name in names]
    if len(set(map(len, numbers))) == 1:
        return [list(column) for column in zip(*numbers, strict=True)]
    return [[in_name[-1] for in_name in numbers]] if all(numbers) else []


def _stands_for_the_class(column: Sequence[float], classes: Sequence[Hashable]) -> bool:
    return len(set(zip(classes, column, strict=True))) == len(set(classes))


def _counts_by_class(column: Sequence[float], classes: Sequence[Hashable]) -> bool:
    is_distinct_within_classes = len(set(zip(classes, column, strict=True))) == len(column)
    return is_distinct_within_classes and _is_shared_by_classes(column, classes)


def _is_shared_by_classes(values: Sequence[Hashable], classes: Sequence[Hashable]) -> bool:
    classes_with = defaultdict(set)
    for value, label in zip(values, classes, strict=True):
        classes_with[value].add(label)
    return any(len(labels) > 1 for labels in classes_with.values())
