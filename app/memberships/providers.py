"""A customer's OpenID Connect providers, as the operator adds and removes them."""

from collections.abc import Sequence

from app.access import provider_keys
from app.changes import audit
from app.db.keys import new_key
from app.db.session import ReadSession, Session
from app.db.tables.identities import IdentityProvider
from app.errors import OperatorError
from app.ids import Kind


async def of_customer(session: ReadSession, customer_key: int) -> Sequence[IdentityProvider]:
    theirs = IdentityProvider.select().where(IdentityProvider.c.customer_id == customer_key)
    return await session.all(theirs.order_by(IdentityProvider.c.id))


async def add(
    session: Session, customer_key: int, issuer: str, client_id: str, trust_email: bool
) -> None:
    """Adding one again sets whether its emails are trusted."""
    if not provider_keys.is_secure(issuer) or set(issuer) & set("?#@ "):
        raise OperatorError(
            "The issuer is an https://… URL, exactly as its tokens have it in `iss`."
        )
    if not client_id.strip():
        raise OperatorError("The client id cannot be blank.")
    named = {"customer_id": customer_key, "issuer": issuer, "client_id": client_id}
    await session.execute(IdentityProvider.delete().filter_by(**named))
    await session.insert(IdentityProvider, id=new_key(), trust_email=trust_email, **named)
    await _note(session, customer_key, "addIdentityProvider")


async def remove(session: Session, customer_key: int, issuer: str, client_id: str) -> None:
    """Its users' identities are kept, and work again if the issuer comes back."""
    named = {"customer_id": customer_key, "issuer": issuer, "client_id": client_id}
    if not await session.execute(IdentityProvider.delete().filter_by(**named)):
        raise OperatorError("This customer has no provider with this issuer and client id.")
    await _note(session, customer_key, "removeIdentityProvider")


async def _note(session: Session, customer_key: int, action: str) -> None:
    await audit.record(session, None, customer_key, action, Kind.ORGANIZATION, customer_key)
