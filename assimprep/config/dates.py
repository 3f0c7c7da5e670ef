"""Analysis times, as people write them."""

import re
from datetime import UTC, datetime, timedelta

_SPELLING = re.compile(
    r"(\d{4})-?(\d\d)-?(\d\d)[T ]?(\d\d)(?::?00){0,2}(?:Z|\+00:00)?", re.IGNORECASE | re.ASCII
)


def parse_date(date: object) -> datetime:
    """Give a whole hour in UTC, from YYYYMMDDHH, ISO 8601 or a date-time object.

    >>> parse_date("2015070212") == parse_date("2015-07-02T12:00Z") == datetime(2015, 7, 2, 12)
    True
    """
    if isinstance(date, datetime) and date.tzinfo:
        date = date.astimezone(UTC)
    match = _SPELLING.fullmatch(re.sub(r"\.0+$", "", str(date).strip()))
    if not match:
        raise ValueError(f"'{date}' is not a date and whole hour: write YYYYMMDDHH")
    year, month, day, hour = map(int, match.groups())
    if not 1970 <= year < 2200:
        raise ValueError(f"'{date}' is not between 1970 and 2199")
    try:
        return datetime(year, month, day, hour)
    except ValueError as error:
        raise ValueError(f"'{date}' is not a date: {error}") from None


def parse_step(step: object) -> timedelta:
    """Give the time between cycles, from whole hours or days.

    >>> parse_step("24") == parse_step("24h") == parse_step("1d")
    True
    """
    match = re.fullmatch(r"0*([1-9]\d{0,4}) ?([hd]?)", str(step).strip().lower(), re.ASCII)
    if not match:
        raise ValueError(f"'{step}' is not whole hours or days, such as 6h or 1d")
    return timedelta(hours=int(match[1]) * (24 if match[2] == "d" else 1))
