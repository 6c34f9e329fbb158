"""Tying users to who they are at an outside provider, and signing them in as that."""

import sqlalchemy as sa

from app.access import guard, id_tokens, turns
from app.access.callers import Caller
from app.access.id_tokens import IdToken
from app.db.database import Database
from app.db.keys import new_key
from app.db.query.sql import Condition
from app.db.session import ReadSession, Session
from app.db.tables.identities import Identity, IdentityProvider
from app.db.tables.users import User, UserSession
from app.errors import Refusal, not_found, under
from app.memberships import letters, rank, sessions, users
from app.memberships.reasons import MembershipReason


async def sign_in(db: Database, text: str, address: str | None, peer: str) -> sessions.SignedIn:
    """It never creates a user, and never grants a role."""
    customer_key = await sessions.customer_at(db, address)
    with under("idToken"):
        token = await id_tokens.verify(db, customer_key, text)
    async with turns.at_the_door(customer_key, peer), db.write() as session:
        await guard.lock(session, customer_key)
        with under("idToken"):
            await id_tokens.use_up(session, token)
            user = await _holder(session, token) or await _tie_by_email(session, token)
        signed_in = await sessions.start(session, user)
        await users.note(session, signed_in.caller, "signInWithIdToken", user)
    return signed_in


async def link(db: Database, caller: Caller, text: str) -> User:
    users.signed_in(caller)
    with under("idToken"):
        token = await id_tokens.verify(db, caller.customer_key, text)
        async with db.write() as session:
            user = await sessions.claim_user(session, caller)
            await id_tokens.use_up(session, token)
            earlier = await session.first(Identity.select().where(_at(user, token.provider.issuer)))
            if earlier is None:
                await tie(session, user, token, provisional=user.password_chosen_by is not None)
            elif earlier.subject != token.subject:
                raise Refusal.of(MembershipReason.PROVIDER_LINKED)
    return user


async def unlink(session: Session, caller: Caller, issuer: str) -> User:
    user = await sessions.claim_user(session, caller)
    theirs = _at(user, issuer) if issuer.isprintable() else sa.false()
    if not await session.execute(Identity.delete().where(theirs)):
        raise not_found("identity", "issuer")
    await sessions.end(session, user, UserSession.c.id != caller.credential_key)
    await users.note(session, caller, "unlinkIdentity", user, ["identities"])
    return user


async def tie(session: Session, user: User, token: IdToken, *, provisional: bool = False) -> None:
    """It takes the place of the user's identity at the same provider. The customer is locked."""
    issuer = token.provider.issuer
    if (holder := await _holder(session, token)) and holder.id != user.id:
        raise Refusal.of(MembershipReason.IDENTITY_TAKEN)
    await session.execute(Identity.delete().where(_at(user, issuer)))
    await session.insert(
        Identity,
        id=new_key(),
        customer_id=user.customer_id,
        user_id=user.id,
        issuer=issuer,
        subject=token.subject,
        is_provisional=provisional,
    )
    themselves = rank.as_caller(user.customer_id, user.id)
    await users.note(session, themselves, "linkIdentity", user, ["identities"])
    if holder is None:
        subject, letter = "A new way to sign in", letters.IDENTITY_LINKED
        await letters.send(session, user, user.customer_id, subject, letter, issuer=issuer)


async def issuers_of(session: ReadSession, user_key: int | None) -> list[str]:
    theirs = sa.select(Identity.c.issuer).where(Identity.c.user_id == user_key)
    return await session.scalars(theirs.order_by(Identity.c.id))


async def can_sign_in(session: ReadSession, user: User) -> bool:
    """Whether the user has an identity that outlasts their password, at a current provider."""
    providers = sa.select(IdentityProvider.c.issuer).where(
        IdentityProvider.c.customer_id == user.customer_id
    )
    found = Identity.select().where(
        Identity.c.user_id == user.id, ~Identity.c.is_provisional, Identity.c.issuer.in_(providers)
    )
    return await session.first(found) is not None


async def _tie_by_email(session: Session, token: IdToken) -> User:
    """Not to a user who is someone else there: a provider may give an email to a new person."""
    provider = token.provider
    user = await users.with_email(session, provider.customer_id, token.trusted_email or "")
    if user is None or await session.first(
        Identity.select().where(_at(user, provider.issuer), ~Identity.c.is_provisional)
    ):
        raise Refusal.of(MembershipReason.IDENTITY_UNKNOWN)
    await tie(session, user, token)
    return user


async def _holder(session: ReadSession, token: IdToken) -> User | None:
    found: User | None = await session.first(
        User.select()
        .join(Identity.__table__)
        .where(Identity.c.customer_id == token.provider.customer_id)
        .where(Identity.c.issuer == token.provider.issuer, Identity.c.subject == token.subject)
    )
    return found


def _at(user: User, issuer: str) -> Condition:
    return (Identity.c.user_id == user.id) & (Identity.c.issuer == issuer)
