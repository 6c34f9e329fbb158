"""Whether an index names few members, to be fetched, or many, to be checked one by one.

Neither database can always tell, so a short count does.
"""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

import sqlalchemy as sa

from app.db.query.paging import Rows
from app.db.session import ReadSession, cached_statement

FEW = 6000
"""Among a million members, fetching this many costs what finding a page among more of them does."""

_MAX_PROBES = 10

Asked = TypeVar("Asked", bound=Hashable)


async def find_few(
    session: ReadSession, rows_of: Callable[[Asked], Rows], asked: Sequence[Asked]
) -> dict[Asked, bool]:
    """Counts each one's rows no further than it takes to tell. Of too many, it leaves some out."""
    probed = tuple(asked[:_MAX_PROBES])
    beyond_few = await session.first(_probe(rows_of, probed, FEW)) if probed else ()
    return {each: key is None for each, key in zip(probed, beyond_few, strict=True)}


@cached_statement
def _probe(rows_of: Callable[[Any], Rows], probed: tuple[Hashable, ...], few: int) -> Rows:
    return sa.select(*(rows_of(each).offset(few).limit(1).scalar_subquery() for each in probed))
