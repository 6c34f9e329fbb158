from functools import partial

from tests.support.tenants import at_once, census, election, managed, own_key, set_quota

COUNTERS = ("managedOrganizations", "elections", "votes", "sms", "emails")
QUOTA = "integrator { enabled quota { %s } }" % " ".join(
    f"{name} {{ limit used }}" for name in COUNTERS
)


def used(api):
    return [each["used"] for each in api("{ %s }" % QUOTA)["integrator"]["quota"].values()]


def report(api, amount, counter="VOTES", **arguments):
    return api.refused(
        "recordUsage", organizationId=api.org, counter=counter, amount=amount, **arguments
    )


def test_a_new_customer_is_enabled_without_limits(api):
    assert api("{ %s }" % QUOTA)["integrator"] == {
        "enabled": True,
        "quota": {name: {"limit": None, "used": 0} for name in COUNTERS},
    }


def test_of_twenty_requests_one_gets_the_last_slot(server, api):
    branches = [managed(api), managed(api)]
    for branch in branches:
        branch.add(name="Ana")
    set_quota(server, api, managed_organizations=3, elections=1, votes=5)
    for calls in (
        [
            partial(
                api.refused, "createManagedOrganization", input={"name": "X"}, parentId=each.org
            )
            for each in branches
        ],
        [
            partial(api.refused, "createElection", censusId=census(each), title="X")
            for each in branches
        ],
        [partial(report, each, 3) for each in branches],
    ):
        codes = [code for answer in at_once(*calls * 10) for code, _ in answer]
        assert codes == ["QUOTA_EXCEEDED"] * 19
    assert used(api) == [3, 1, 3, 0, 0]


def test_deleting_gives_back_every_counter(api):
    branch = managed(api)
    for place in (api, branch, managed(branch)):
        place.ok("setElectionStatus", id=election(place), status="ENDED")
        for amount, counter in enumerate(("VOTES", "SMS", "EMAILS"), 1):
            assert report(place, amount, counter) == []
    assert used(api) == [2, 3, 3, 6, 9]
    api.ok("deleteManagedOrganization", id=branch.org)
    assert used(api) == [0, 1, 1, 2, 3]


def test_a_report_counts_once_per_key(server, api):
    set_quota(server, api, votes=10)
    assert report(api, 11, idempotencyKey="a") == [("QUOTA_EXCEEDED", "amount")]
    assert at_once(*[partial(report, api, 7, idempotencyKey="a")] * 8) == [[]] * 8
    assert report(api, 1, idempotencyKey="a") == [("DUPLICATE", "idempotencyKey")]
    assert report(managed(api), 3, idempotencyKey="a") == []
    assert api("{ %s }" % QUOTA)["integrator"]["quota"]["votes"] == {"limit": 10, "used": 10}


def test_a_counter_neither_falls_nor_overflows(server, api):
    assert report(api, -1) == report(api, 0) == [("INVALID", "amount")]
    branch, most = managed(api), 2**31 - 1
    assert report(branch, most) == report(branch, most) == report(api, 1) == []
    assert used(api)[2] == most
    set_quota(server, api, votes=most)
    assert report(api, 1) == [("QUOTA_EXCEEDED", "amount")]
    api.ok("deleteManagedOrganization", id=branch.org)
    assert used(api)[2] == 1


def test_a_managed_organization_reports_without_seeing_the_quota(api):
    branch = managed(api)
    arguments = {"organizationId": branch.org, "counter": "SMS", "amount": 2}
    assert own_key(branch).ok("recordUsage", QUOTA, **arguments)["integrator"] is None
    assert api.ok("recordUsage", QUOTA, **arguments)["integrator"]["quota"]["sms"]["used"] == 4


def test_a_disabled_integrator_provisions_nothing_but_can_clean_up(server, api):
    branch = managed(api)
    branch.add(name="Ana")
    set_quota(server, api, enabled=False)
    disabled = [("INTEGRATOR_DISABLED", "")]
    assert api("{ integrator { enabled } }") == {"integrator": {"enabled": False}}
    assert api.refused("createManagedOrganization", input={"name": "X"}) == disabled
    assert api.refused("createElection", censusId=census(branch), title="X") == disabled
    assert report(branch, 1) == disabled
    election(api)
    api.ok("deleteManagedOrganization", id=branch.org)
