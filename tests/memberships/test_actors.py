from tests.support.tenants import enrol, made, managed, new_email, own_key, person, role, staff


def nameless(server, api):
    user = person(server, api, made(api, "createUser", "user", input={"email": new_email()}))
    enrol(api, user.user, "Manager")
    return user


def test_an_author_is_named_only_to_those_who_can_know_of_them(server, api):
    branch = managed(api)
    above, local = nameless(server, api), nameless(server, branch)
    named_above = staff(server, api, "Manager")
    authors = [api, named_above, above, own_key(branch), staff(server, branch, "Manager"), local]
    for number, author in enumerate(authors):
        author.within(branch.org).add(name=str(number))
    admin = staff(server, branch, "Admin")
    # Anyone can be invited, which opens their email but not their name.
    inviting = {"organizationId": branch.org, "roleId": role(api, "Canvasser")}
    admin.ok("inviteUser", email=named_above.email, **inviting)

    def names(reader):
        members = sorted(reader.members("name createdBy { name }"), key=lambda each: each["name"])
        return [each["createdBy"]["name"] for each in members]

    assert names(branch) == ["First key", "Ada", above.email, "Key", "Ada", local.email]
    assert names(admin) == ["An API key", named_above.email, "A user", "Key", "Ada", local.email]
    canvasser = staff(server, branch, "Canvasser")
    assert names(canvasser) == ["An API key", "A user", "A user", "Key", "Ada", "A user"]
