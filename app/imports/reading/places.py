"""A column while it is being placed, and after."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from app.imports.options import Column
from app.imports.reading.meanings import Meaning
from app.imports.reading.profiles import Profile
from app.imports.reading.roles import ROLES, Role
from app.members.custom_fields import MAX_KEY


@dataclass(eq=False)
class Place:
    position: int
    header: str
    profile: Profile
    meaning: Meaning | None = None
    """What it is taken for. A custom field keeps its meaning only as a second email or phone."""
    decision: Column | None = None
    is_chosen: bool = False
    """Whether the caller decided."""
    is_inferred: bool = False
    """Whether it has its role from cells that an error report may not have."""
    pieces: dict[str, "Place"] = field(default_factory=dict)
    """The columns that complete it, by their roles."""
    is_piece: bool = False
    is_second: bool = False
    """Whether an error report says that it is a second email or phone, however it is filled."""
    holds: type | None = None
    """`Decimal` or `date`, if it fills a custom field that is defined so."""

    @property
    def role(self) -> str | None:
        return self.meaning.role if self.meaning else None

    @property
    def traits(self) -> Role:
        return ROLES[self.meaning.role] if self.meaning else Role()

    @property
    def column(self) -> Column:
        assert self.decision
        return self.decision

    @property
    def aside_key(self) -> str:
        """The custom field for what its cells have besides their values."""
        return f"{self.header[: MAX_KEY - 20]} (other)"

    @property
    def rank(self) -> tuple[int, tuple[int, ...]]:
        """Among those that would fill one field, lower is better."""
        assert self.meaning
        return list(ROLES).index(self.meaning.role), self.meaning.rank

    def recast(self, role: str) -> None:
        self.meaning = self.meaning._replace(role=role) if self.meaning else Meaning(role)


def with_role(places: Iterable[Place], *roles: str) -> list[Place]:
    return [place for place in places if place.role in roles]


def undecided(places: Iterable[Place]) -> list[Place]:
    return [place for place in places if place.decision is None]
