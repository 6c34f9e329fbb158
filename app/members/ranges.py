"""The bounds that a `DateFilter` or a `DecimalFilter` sets, for filters and for sorts alike."""

import re
from calendar import monthrange
from collections.abc import Callable, Mapping
from datetime import UTC, date, datetime, timedelta
from functools import cache
from typing import Any, NamedTuple, Self
from zoneinfo import ZoneInfo, available_timezones

from app.db.keys import now
from app.errors import Refusal, under
from app.members import decimals
from app.members.reasons import MemberReason

_DURATION = re.compile(
    "([-+]?)P(?=[0-9])" + "".join(rf"(?:([0-9]{{1,7}}){unit})?" for unit in "YMWD")
)

Test = Mapping[str, Any]


class Range(NamedTuple):
    """Its bounds are sort keys. They are included, and None stands for no bound."""

    low: Any = None
    high: Any = None

    def within(self, other: "Range") -> Self:
        lows = [each for each in (self.low, other.low) if each is not None]
        highs = [each for each in (self.high, other.high) if each is not None]
        return type(self)(max(lows, default=None), min(highs, default=None))

    def mapped(self, key: Callable[[Any], Any]) -> Self:
        return type(self)(*(None if bound is None else key(bound) for bound in self))


def of_numbers(test: Test) -> Range:
    return _of(test, lambda text: decimals.sort_key(decimals.required(text)))


def of_days(test: Test, moment: datetime) -> Range:
    with under("timeZone"):
        today = moment.astimezone(_zone(test.get("timeZone"))).date()
    relative = (
        _bound(test, name, lambda duration: _shifted(today, duration).isoformat())
        for name in ("gteFromToday", "lteFromToday")
    )
    return _of(test, str).within(Range(*relative))


def present_quarter_hour() -> datetime:
    """In every time zone a day turns on a quarter of an hour, so SQL built for one stays right."""
    moment = now()
    return moment.replace(minute=moment.minute // 15 * 15, second=0, microsecond=0)


def _of(test: Test, read: Callable[[str], Any]) -> Range:
    only, low, high = (_bound(test, name, read) for name in ("eq", "gte", "lte"))
    return Range(low, high).within(Range(only, only))


def _bound(test: Test, name: str, read: Callable[[str], Any]) -> Any:
    with under(name):
        return None if test.get(name) is None else read(test[name])


def _shifted(day: date, duration: str) -> date:
    """Years and months go first, and end on a month's last day if it is too short."""
    if not (match := _DURATION.fullmatch(duration)):
        raise Refusal.of(MemberReason.DURATION_MALFORMED)
    years, months, weeks, days = (int(match[1] + (part or "0")) for part in match.groups()[1:])
    year, month = divmod((day.year + years) * 12 + day.month - 1 + months, 12)
    try:
        day = date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))
        return day + timedelta(weeks=weeks, days=days)
    except (ValueError, OverflowError):
        raise Refusal.of(MemberReason.DURATION_TOO_LONG) from None


def _zone(name: str | None) -> Any:
    if name is None:
        return UTC
    if name not in _zone_names():
        raise Refusal.of(MemberReason.TIME_ZONE_UNKNOWN)
    return ZoneInfo(name)


_zone_names = cache(available_timezones)
