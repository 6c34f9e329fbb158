"""The readers of emails, phones, links, their labels, and groups."""

import re
from functools import cached_property
from typing import Any

from app.imports.reading import cells, group_titles, phone_numbers, untidy
from app.imports.reading.phone_numbers import Way
from app.imports.reading.places import Place
from app.imports.reading.profiles import Shape
from app.imports.reading.readers import Context, PartReader, Read, Reader, is_empty, set_aside
from app.imports.reading.reasons import ReadingNotice, ReadingReason
from app.spreadsheets.escaping import still_lost, unescape
from app.spreadsheets.table import JsonValue


class ContactReader(Reader):
    has_placeholders = True

    def _unusable(self, text: str) -> Read:
        """The normaliser will refuse it, unless no header promised that the column has contacts."""
        return set_aside(text) if self.place.is_inferred else Read(text, text)

    def _first_of(self, found: list[str], rest: str, cell: str) -> Read:
        """Further values are entries of the whole record, and otherwise part of the rest."""
        more = found[1:] if self.context.options.whole_record or self.place.column.part else []
        for value in more:
            rest = rest.replace(value, "", 1)
        rest = untidy.trimmed(rest)
        return Read(found[0], cell, rest, (ReadingNotice.REST_SET_ASIDE,) if rest else (), more)


class EmailReader(ContactReader):
    is_plain = re.compile(r"(?:[\w.+-]+@[\w.-]+(?<!\.))?").fullmatch

    def read(self, cell: str) -> Read:
        text = unescape(str(cell))
        if untidy.is_exchange_address(text):
            return set_aside(text)
        found, rest = untidy.emails_in(text)
        return self._first_of(found, rest, text) if found else self._unusable(text)


class PhoneReader(ContactReader):
    def __init__(self, place: Place, context: Context) -> None:
        super().__init__(place, context)
        plain = phone_numbers.plain_pattern(context.country)
        self.is_plain = is_empty if place.is_inferred else plain.fullmatch

    def read(self, cell: str) -> Read:
        # Programs that took the column for numbers add ".0", which would count as one more digit.
        text, _ = cells.read_code(cell[:-2] if re.fullmatch(r"\d+\.0", cell) else cell)
        if self.is_plain and self.is_plain(text):
            return Read(text, text)
        if whole := self._number(text):
            return whole
        found, rest = phone_numbers.find(text, self.context.country)
        if not found:
            return self._unusable(text)
        read = self._first_of(found, rest, text)
        each = list(filter(None, map(self._number, (read.value, *read.more))))
        if each[0].value is None:
            return set_aside(text, *each[0].remarks)
        remarks = {*read.remarks, *(remark for one in each if one.value for remark in one.remarks)}
        more = [one.value for one in each[1:] if one.value]
        return read._replace(value=each[0].value, remarks=tuple(remarks), more=more)

    def _number(self, text: str) -> Read | None:
        country = self.context.country
        match phone_numbers.readings(text, country):
            case []:
                return None
            case _ if phone_numbers.lacks_area_code(text, country):
                return set_aside(text, ReadingNotice.LOCAL_PHONES_SET_ASIDE)
            case [(number, Way.FOREIGN_PREFIX)]:
                return Read(number, number, remarks=(ReadingNotice.PHONES_GIVEN_PLUS,))
            case [(number, _)]:
                return Read(number, text)
            case found:
                number, _ = phone_numbers.likeliest(found, country, self._leaning)
                return Read(number, number, remarks=(ReadingNotice.PHONES_WITH_TWO_READINGS,))

    @cached_property
    def _leaning(self) -> int:
        return phone_numbers.leaning_of(self.place.profile.values, self.context.country)


class LinkReader(Reader):
    is_plain = re.compile(r"(?:https?://\S+)?").fullmatch
    has_placeholders = True

    def read(self, cell: str) -> Read:
        text = unescape(str(cell))
        if re.match(r"[a-z]+:/", text, re.IGNORECASE):
            return Read(text, text)
        is_link = self.place.profile.of_only(text).share(Shape.LINK)
        return Read(f"https://{text}", text) if is_link else set_aside(text)


class GroupsReader(Reader):
    is_plain = staticmethod(is_empty)
    has_placeholders = True

    def read(self, cell: str) -> Read:
        text, label = unescape(str(cell)), self.place.column.label
        if label and (is_ticked := cells.tick(text)) is not None:
            return Read([label] if is_ticked else None, text)
        if isinstance(cell, JsonValue) and isinstance(cell.value, list | dict):
            text = group_titles.join(_titles_in(cell.value))
        titles = group_titles.split(text)
        # Google Contacts lists its own groups with a star: "* myContacts".
        if not self.context.origin.is_export:
            titles = [title for title in titles if not title.startswith("* ")]
        return Read(titles, text)


def _titles_in(value: Any) -> list[str]:
    """An API gives groups as objects, and a GraphQL one gives those in a connection."""
    match value:
        case list():
            return [title for item in value for title in _titles_in(item)]
        case {"title": inner} | {"name": inner} if inner is not None:
            return _titles_in(inner)
        case {"nodes": inner} | {"edges": inner} | {"node": inner}:
            return _titles_in(inner)
        case dict() if value:
            raise cells.BadCell(ReadingReason.GROUP_WITHOUT_TITLE, still_lost("#VALUE!"))
    return [] if value in (None, {}) else [str(value)]


class LabelReader(PartReader):
    is_plain = re.compile(r"(?!\* ).*", re.DOTALL).fullmatch

    def read(self, cell: str) -> Read:
        # Google Contacts puts a star before the label of a primary entry.
        label = unescape(str(cell))
        return Read(label if self.context.origin.is_export else label.removeprefix("* "), label)
