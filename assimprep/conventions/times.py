"""Times, however they are spelt or counted. Inside they are UTC, to the second."""

import re
from datetime import UTC, datetime, timedelta

_SPELLING = re.compile(
    r"(\d{4})-?(\d\d)-?(\d\d)[T _]?(\d\d)(?::?(\d\d)(?::?00)?)?(?:Z|\+00:00)?",
    re.IGNORECASE | re.ASCII,
)
_MINUTES_IN = {"m": 1, "min": 1, "": 60, "h": 60, "d": 1440}


def parse_date(date: object) -> datetime:
    """Give a whole minute in UTC, from YYYYMMDDHH, YYYYMMDDHHMM, ISO 8601 or a date-time object.

    >>> parse_date("2015070212") == parse_date("2015-07-02T12:00Z") == datetime(2015, 7, 2, 12)
    True
    >>> parse_date("201507021230") == parse_date("20150702T1230Z") == datetime(2015, 7, 2, 12, 30)
    True
    >>> parse_date("2015-07-02_12:00:00")  # as WRF writes it
    datetime.datetime(2015, 7, 2, 12, 0)
    """
    if isinstance(date, datetime) and date.tzinfo:
        date = date.astimezone(UTC)
    match = _SPELLING.fullmatch(re.sub(r"\.0+$", "", str(date).strip()))
    if not match:
        raise ValueError(
            f"'{date}' is not a date and time: write YYYYMMDDHH, or YYYYMMDDHHMM off the hour"
        )
    year, month, day, hour, minute = map(int, match.groups("0"))
    if not 1970 <= year < 2200:
        raise ValueError(f"'{date}' is not between 1970 and 2199")
    try:
        return datetime(year, month, day, hour, minute)
    except ValueError as error:
        raise ValueError(f"'{date}' is not a date: {error}") from None


def parse_step(step: object) -> timedelta:
    """Give the time between cycles, from whole minutes, hours or days.

    >>> parse_step("24") == parse_step("24h") == parse_step("1d") == parse_step("1440min")
    True
    """
    match = re.fullmatch(r"0*([1-9]\d{0,4}) ?(min|[mhd]?)", str(step).strip().lower(), re.ASCII)
    if not match:
        raise ValueError(f"'{step}' is not whole minutes, hours or days, such as 30min, 6h or 1d")
    return timedelta(minutes=int(match[1]) * _MINUTES_IN[match[2]])
