"""Global ids: a row's key as clients see it, such as `mem_5c1f0e9ab2d47730`."""

import re
from enum import StrEnum


class Kind(StrEnum):
    """What an id stands for, and its prefix."""

    ADDRESS = "adr"
    API_KEY = "key"
    ATTACHMENT = "att"
    AUDIT_EVENT = "aud"
    CENSUS = "cen"
    CHANGE = "chg"
    DELIVERY = "dlv"
    ELECTION = "ele"
    EMAIL = "eml"
    GROUP = "grp"
    JOB = "job"
    LINK = "lnk"
    MEMBER = "mem"
    MEMBERSHIP = "msh"
    ORGANIZATION = "org"
    PHONE = "phn"
    RELATIONSHIP = "rel"
    ROLE = "rol"
    SESSION = "ses"
    USER = "usr"
    VIEW = "vew"
    WEBHOOK = "whk"


NOWHERE = 0
"""A key that no row has."""

_SHAPE = re.compile(r"[a-z]{3}_[0-9a-f]{16}")
_KINDS = {kind.value: kind for kind in Kind}

# Multiplying by an odd number permutes the 63-bit keys. It is no secret: it only keeps clients
# from reading an order into ids. Changing it would change every id ever handed out.
_KEYS = 2**63
_LAST_KEY = _KEYS - 1
_SCRAMBLE = 0x5851F42D4C957F2D
_UNSCRAMBLE = pow(_SCRAMBLE, -1, _KEYS)


def opaque(key: int) -> str:
    return (key * _SCRAMBLE & _LAST_KEY).to_bytes(8).hex()


def key_behind(text: str) -> int:
    """The reverse of `opaque`, and `NOWHERE` for anything that it cannot have written."""
    if not re.fullmatch("[0-7][0-9a-f]{15}", text):
        return NOWHERE
    return int(text, 16) * _UNSCRAMBLE % _KEYS


def prefix(kind: Kind) -> str:
    return kind + "_"


def encode(kind: Kind, key: int) -> str:
    return prefix(kind) + opaque(key)


def kind_of(global_id: str) -> Kind | None:
    return _KINDS.get(global_id[:3]) if _SHAPE.fullmatch(global_id) else None


def decode(kind: Kind, global_id: str) -> int:
    """The key in an id. A damaged id, or one of another kind, is one that does not exist."""
    return key_behind(global_id[4:]) if kind_of(global_id) is kind else NOWHERE
