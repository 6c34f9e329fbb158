"""Operations generated from the schema, with real ids and nasty values. None may be INTERNAL."""

import random
from collections import defaultdict

import pytest
from graphql import (
    get_named_type,
    get_nullable_type,
    is_enum_type,
    is_input_object_type,
    is_leaf_type,
    is_list_type,
    is_non_null_type,
)

from app import ids
from tests.support.client import File, contract
from tests.support.everything import WHOLE, populate
from tests.support.server import Server
from tests.support.tenants import first_admin

NASTY = [
    "",
    " ",
    "\x00",
    "a\x00b",
    "\ud800",
    "\U0010ffff",
    "x" * 300,
    "\ufdfa" * 200,
    "%_\\'\"",
    "9" * 400,
    "-1",
    "1e999",
    "\n",
    "😀",
    "\u0301",
    "٣",
]
PLAIN = [
    "Ona",
    "munoz",
    "ona@example.org",
    "+34600000101",
    "1980-11-23",
    "2.5",
    "ES",
    "https://example.org",
    "a long password",
]
SCALARS = {
    "String": NASTY + PLAIN * 3,
    "Int": [0, 1, 2, 3, 5, 5, -1, 2**31 - 1],
    "Boolean": [True, False],
    "Decimal": ["1", "-2.35", "0", "1e9", "9" * 31, 2**64, 1e300, ""],
    "Date": ["1980-11-23", "0001-01-01", "9999-12-31"],
    "DateTime": [
        "2030-01-01T00:00:00Z",
        "0001-01-01T00:00:00+14:00",
        "9999-12-31T23:59:59-14:00",
        "9999-12-31T23:59:59Z",
        "0001-01-01T00:00:00Z",
        "2030-01-01",
    ],
    "JSON": [
        {},
        [],
        1,
        "x",
        {"a": 1},
        {"name": 5},
        {"a": 10**30},
        {"\x00": 1},
        {"a": {"\ud800": ["\x00"]}},
        {"name": "\x00"},
    ],
}
CONTENTS = [b"", b"name\nOna", b"\x00\xff" * 50, b"PK\x03\x04", b'[{"name": 1}]']
# These would end the run by taking away its credentials or its data.
RARE = {
    "signOut",
    "revokeApiKey",
    "deleteMembers",
    "deleteManagedOrganization",
    "deleteMembership",
    "changePassword",
    "resetMemberPassword",
    "signIn",
}
KIND_NAMED = {
    "primary": "member",
    "secondary": "member",
    "parent": "organization",
    "apikey": "api_key",
    "import": "job",
    "contactdetail": "email",
}


class Generator:
    def __init__(self, seed, known):
        self.chance = random.Random(seed)
        self.ids = defaultdict(list)
        self.learn(known)

    def learn(self, value):
        if isinstance(value, dict | list):
            for each in value.values() if isinstance(value, dict) else value:
                self.learn(each)
        elif (
            isinstance(value, str)
            and (kind := ids.kind_of(value))
            and value not in self.ids[kind.name.lower()]
        ):
            self.ids[kind.name.lower()].append(value)

    def operation(self, kind, name):
        self.declared, self.variables = [], {}
        field = self.field(name, getattr(contract(), f"{kind}_type").fields[name], depth=4)
        declared = f"({', '.join(self.declared)})" if self.declared else ""
        return f"{kind}{declared} {{ {field} }}", self.variables

    def field(self, name, field, depth):
        passed = []
        for argument_name, argument in field.args.items():
            if is_non_null_type(argument.type) or self.chance.random() < (
                0.05 if argument_name in ("after", "before", "last", "etag") else 0.4
            ):
                variable = f"v{len(self.declared)}"
                self.declared.append(f"${variable}: {argument.type}")
                self.variables[variable] = self.value(argument.type, f"{name} {argument_name}", 3)
                passed.append(f"{argument_name}: ${variable}")
        head = f"{name}({', '.join(passed)})" if passed else name
        named = get_named_type(field.type)
        if is_leaf_type(named):
            return head
        choices = [
            each
            for each in named.fields.items()
            if depth or is_leaf_type(get_named_type(each[1].type))
        ]
        chosen = self.chance.sample(choices, min(len(choices), 3))
        return (
            f"{head} {{ __typename {' '.join(self.field(*each, depth - 1) for each in chosen)} }}"
        )

    def value(self, kind, name, depth):
        if not is_non_null_type(kind) and (depth < 0 or self.chance.random() < 0.1):
            return None
        kind = get_nullable_type(kind)
        if is_list_type(kind):
            return [self.value(kind.of_type, name, depth) for _ in range(self.chance.randrange(3))]
        if is_enum_type(kind):
            return self.chance.choice(list(kind.values))
        if is_input_object_type(kind):
            optional = self.chance.sample(
                list(kind.fields), 1 if kind.is_one_of else min(len(kind.fields), 2)
            )
            return {
                field_name: self.value(field.type, f"{name} {field_name}", depth - 1)
                for field_name, field in kind.fields.items()
                if is_non_null_type(field.type) or field_name in optional
            }
        if kind.name == "Upload":
            return File(
                self.chance.choice(CONTENTS), self.chance.choice(["a.csv", "../..", "é" * 400])
            )
        return self.id_for(name) if kind.name == "ID" else self.chance.choice(SCALARS[kind.name])

    def id_for(self, name):
        """Mostly of the kind that the argument's name, or else the field's, speaks of last."""
        if self.chance.random() < 0.1:
            return self.chance.choice([*NASTY, *(known[0] for known in self.ids.values() if known)])
        words = {kind: kind for kind in self.ids if self.ids[kind]} | KIND_NAMED
        word = max(
            words,
            key=lambda each: (
                name.lower().rfind(each) + len(each) if each in name.lower() else -1,
                len(each),
            ),
        )
        return self.chance.choice(self.ids[words[word]])


@pytest.mark.parametrize("rounds", [2, pytest.param(25, marks=pytest.mark.soak)])
def test_nothing_answers_internal(settings, rounds, caplog):
    with Server(settings) as server:
        api = server.customer()
        populate(api)
        generator = Generator(rounds, api(WHOLE))
        callers = [api, api, first_admin(server, api)]
        often = [("mutation", name) for name in contract().mutation_type.fields if name not in RARE]
        often += [
            ("query", name) for name in (*contract().query_type.fields, *["organization"] * 10)
        ]
        answered = 0
        for kind, name in [
            *often * rounds,
            *(
                ("mutation", name)
                for name in sorted(RARE, reverse=True)
                if name != "signOut"
                for _ in range(min(rounds, 10))
            ),
            ("mutation", "signOut"),
        ]:
            query, variables = generator.operation(kind, name)
            answer = generator.chance.choice(callers).send(query, **variables)
            codes = {error["extensions"]["code"] for error in answer.get("errors", ())}
            assert "INTERNAL" not in codes, ascii((query, variables))
            answered += not codes
            generator.learn(answer.get("data"))
    assert answered > len(often) * rounds / 3
    assert [record.getMessage() for record in caplog.records if record.levelname == "ERROR"] == []
