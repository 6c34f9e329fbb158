"""What Rollbook assumed or set aside while it went on with the work, and so must mention."""

from dataclasses import dataclass
from enum import Enum
from typing import Any, Self


class NoticeReason(Enum):
    """Exactly what was assumed: a stable name, whose value is its message in English.

    Each package lists its own in a subclass, in its `reasons.py`, under the rules of
    `errors.Reason`. A message may also have the blanks `{header}` and `{row}`.
    """

    @property
    def template(self) -> str:
        return str(self.value)


@dataclass(frozen=True, slots=True)
class Notice:
    """One thing to check, as the API shows it."""

    reason: str
    message: str
    details: dict[str, Any]
    header: str | None = None
    """The column that it is about."""
    row: int | None = None
    """The first row that it is about."""

    @classmethod
    def of(
        cls,
        reason: NoticeReason,
        /,
        *,
        header: str | None = None,
        row: int | None = None,
        **details: Any,
    ) -> Self:
        message = reason.template.format(header=header, row=row, **details)
        return cls(reason.name, message, details, header, row)
