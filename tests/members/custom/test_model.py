"""Random histories against a plain model: both databases must give its answers, in its order.

A history defines fields, changes their types, edits, imports, changes in bulk and undoes. After
each step, random filters are read under random sorts, page by page.
"""

from collections import Counter
from copy import deepcopy
from decimal import Decimal, InvalidOperation
from random import Random
from unittest import mock

import pytest

from app.members import probing
from tests.support.custom_fields import by_field, fields, try_defining, undefine, update_all
from tests.support.members import archive, change

NUMBERS = ["-10", "-9.5", "-9.25", "-9", "-0.5", "0", "0.5", "1", "9", "9.25", "10", "100"]
DAYS = ["0999-12-31", "1999-01-01", "2019-04-23", "2019-04-24", "2999-01-01"]
# For each key, the texts that it holds and the types that it may be given. Not all of them fit.
KEYS = {
    "N": (NUMBERS, ["NUMBER", "NUMBER", "TEXT", "SELECT", "MULTI_SELECT"]),
    "D": (DAYS, ["DATE", "DATE", "TEXT", "SELECT", "NUMBER"]),
    "B": (["true", "false"], ["BOOLEAN", "BOOLEAN", "TEXT", "SELECT"]),
    "T": (["Zoe", "alex", "Àlvar", "ñu"], ["MULTI_SELECT", "MULTI_SELECT", "SELECT", "TEXT"]),
}
PLAIN = str.maketrans("àñ", "an")
PAGE = "totalCount nodes { id } pageInfo { hasNextPage hasPreviousPage startCursor endCursor }"


def number(text):
    try:
        return Decimal(text)
    except InvalidOperation:
        return None


class Roll:
    """A member is its weight, its date of birth, and for each key a list of texts."""

    def __init__(self, api, random):
        self.api, self.random = api, random
        self.members, self.archived, self.types, self.options = {}, set(), {}, {}

    def stored(self, key, texts):
        match self.types.get(key):
            case "MULTI_SELECT" if texts:
                return sorted(texts, key=self.options[key].index)
            case "BOOLEAN" if texts:
                return texts == ["true"]
        return texts[0] if texts else None

    def rank(self, key, text):
        match self.types[key]:
            case "NUMBER":
                return Decimal(text)
            case "SELECT" | "MULTI_SELECT":
                return self.options[key].index(text)
        return text.lower().translate(PLAIN)

    def some_values(self, keys):
        def texts(key):
            most = 2 if self.types.get(key) == "MULTI_SELECT" and key == "T" else 1
            return self.random.sample(KEYS[key][0], self.random.choice([0, 1, 1, most]))

        values = {key: texts(key) for key in keys}
        return values, {key: self.stored(key, each) for key, each in values.items()}

    @property
    def live(self):
        return [id for id in self.members if id not in self.archived]

    def add(self, count=3):
        new, people = [], []
        for _ in range(count):
            values, other = self.some_values(KEYS)
            fixed = {"weight": self.random.choice(NUMBERS[5:])}
            fixed["birthDate"] = self.random.choice([None, *DAYS[:4]])
            new.append(values | fixed)
            people.append({"name": "-", "other": other} | fixed)
        assert self.api.imported(people)["added"] == count
        added = self.api.listed("members", "nodes { id }", last=count)["nodes"]
        self.members |= {member["id"]: values for member, values in zip(added, new, strict=True)}

    def edit(self):
        id = self.random.choice(self.live)
        values, other = self.some_values(self.random.sample(list(KEYS), 2))
        change(self.api, id, other=other)
        self.members[id] |= values

    def archive_or_restore(self):
        id = self.random.choice(list(self.members))
        if id in self.archived:
            self.api.ok("restoreMember", id=id)
        else:
            archive(self.api, id)
        self.archived ^= {id}

    def define(self, key=None):
        key = key or self.random.choice(list(KEYS))
        texts, types = KEYS[key]
        type = self.random.choice(types)
        options = self.random.sample(texts, len(texts)) if "SELECT" in type else None
        held = [member[key] for member in self.members.values()]
        if type == "TEXT" and any(len(each) > 1 for each in held):
            return  # Lists would be joined into texts that the model does not know.
        misfits = sum(
            (len(each) > 1 and type == "SELECT") or (type == "NUMBER" and number(each[0]) is None)
            for each in held
            if each
        )
        assert try_defining(self.api, key, type, options=options)["failed"] == misfits
        if not misfits:
            self.types[key], self.options[key] = type, options

    def undefine(self):
        key = self.random.choice(list(KEYS))
        keeps = self.types.get(key) not in (None, "BOOLEAN", "MULTI_SELECT")
        undefine(self.api, key, keepValues=keeps)
        self.types.pop(key, None)
        for member in () if keeps else self.members.values():
            member[key] = []

    def change_in_bulk(self):
        filter, before = self.some_filter(), deepcopy(self.members)
        values, other = self.some_values(self.random.sample(list(KEYS), 2))
        meant = [id for id in self.live if self.matches(self.members[id], filter)]
        job = update_all(self.api, other, filter=filter)
        assert (job["status"], job["total"], job["failed"]) == ("COMPLETED", len(meant), 0)
        for id in meant:
            self.members[id] |= values
        if self.random.random() < 0.4:
            self.check()
            self.api.finished(self.api.ok("undoJob", "job { id }", id=job["id"])["job"]["id"])
            self.members = before

    def some_bounds(self, choices):
        names = self.random.sample(["eq", "gte", "gte", "lte", "lte", "isBlank"], 2)
        return {
            name: self.random.choice([True, False] if name == "isBlank" else choices)
            for name in names[: self.random.randint(1, 2)]
        }

    def some_filter(self, key=None, depth=0):
        chance = self.random.random()
        if chance < 0.3 and depth < 2:
            inner = [self.some_filter(key, depth + 1), self.some_filter(None, depth + 1)]
            return self.random.choice([{"not": inner[0]}, {"or": inner}, {"and": inner}])
        key = key or self.random.choice(["weight", "birthDate", *self.types, *self.types])
        if key in ("weight", "birthDate"):
            return {key: self.some_bounds(NUMBERS if key == "weight" else DAYS)}
        match self.types[key]:
            case "NUMBER":
                test = {"number": self.some_bounds(NUMBERS)}
            case "DATE":
                test = {"date": self.some_bounds(DAYS)}
            case "BOOLEAN":
                test = {"boolean": self.random.random() < 0.5}
            case _:
                test = {"anyOf": self.random.sample(KEYS[key][0], self.random.choice([0, 1, 1, 2]))}
        return {"customField": test | {"key": key}}

    def matches(self, member, filter):
        [(name, test)] = filter.items()
        if name == "not":
            return not self.matches(member, test)
        if name in ("and", "or"):
            return (all if name == "and" else any)(self.matches(member, each) for each in test)
        if name != "customField":
            return within(member[name], test, Decimal if name == "weight" else str)
        texts = member[test["key"]]
        if "anyOf" in test:
            return not set(texts).isdisjoint(test["anyOf"])
        if "boolean" in test:
            return texts == [str(test["boolean"]).lower()]
        bounds, read = (test["number"], Decimal) if "number" in test else (test["date"], str)
        return within(texts[0] if texts else None, bounds, read)

    def place(self, member, key):
        match key:
            case None:
                ranks = []
            case "weight":
                ranks = [Decimal(member[key])]
            case "birthDate":
                ranks = [member[key]] if member[key] else []
            case _:
                ranks = sorted(self.rank(key, text) for text in member[key])
        return not ranks, ranks

    def check(self):
        expected = [
            {key: self.stored(key, self.members[id][key]) for key in KEYS if self.members[id][key]}
            for id in self.live
        ]
        assert [member["other"] for member in self.api.members("other")] == expected
        counts = {each["key"]: each["memberCount"] for each in fields(self.api)}
        assert +Counter(counts) == Counter(key for other in expected for key in other)
        for _ in range(3):
            self.check_a_list()

    def check_a_list(self):
        random = self.random
        key = random.choice([None, None, "weight", "birthDate", *self.types])
        filter = self.some_filter(random.choice([key, None])) if random.random() < 0.85 else None
        named = {None: "CREATED_AT", "weight": "WEIGHT", "birthDate": "BIRTH_DATE"}
        sort = {"field": named[key]} if key in named else by_field(key)
        sort["direction"] = random.choice(["ASC", "DESC"])
        meant = [id for id in self.live if not filter or self.matches(self.members[id], filter)]
        meant.sort(key=lambda id: self.place(self.members[id], key))
        if sort["direction"] == "DESC":
            meant.reverse()

        # From a page in the middle, to both ends. With so few members, all tests would match few.
        with mock.patch.object(probing, "FEW", random.choice([0, 3, 100])):
            start, asked = random.randrange(len(meant) or 1), {"filter": filter, "sort": sort}
            page = self.api.listed("members", PAGE, first=3, offset=start, **asked)
            assert page["totalCount"] == len(meant), asked
            found = [
                *self.walk(page, asked, backwards=True),
                *ids_on(page),
                *self.walk(page, asked),
            ]
        assert found == meant, (asked, self.types)

    def walk(self, page, asked, backwards=False):
        found = []
        while (info := page["pageInfo"])["hasPreviousPage" if backwards else "hasNextPage"]:
            back = {"last": 7, "before": info["startCursor"]}
            window = back if backwards else {"first": 7, "after": info["endCursor"]}
            page = self.api.listed("members", PAGE, **window, **asked)
            found = ids_on(page) + found if backwards else found + ids_on(page)
        return found


def ids_on(page):
    return [member["id"] for member in page["nodes"]]


def within(text, bounds, read):
    rules = {"eq": "__eq__", "gte": "__ge__", "lte": "__le__"}
    return all(
        bound == (text is None)
        if name == "isBlank"
        else text is not None and getattr(read(text), rules[name])(read(bound))
        for name, bound in bounds.items()
    )


@pytest.mark.parametrize(
    "seed", [1, *(pytest.param(n, marks=pytest.mark.soak) for n in range(2, 20))]
)
def test_random_histories(api, seed):
    roll = Roll(api, Random(seed))
    roll.add(14)
    for key in KEYS:
        roll.define(key)
    steps = [roll.add, roll.edit, roll.archive_or_restore, roll.undefine]
    steps += [roll.define] * 8 + [roll.change_in_bulk] * 4
    roll.random.shuffle(steps)
    for step in steps:
        step()
        roll.check()
