"""The enumerations that tables store. Their docstrings are the API's descriptions."""

from enum import IntFlag, StrEnum


class Permission(IntFlag):
    """What a role or an API key allows, in its organization and in all beneath it."""

    # The values are stored: never change one.
    MEMBERS_READ = 1 << 0
    """Read and export members, groups, views and jobs."""
    MEMBERS_WRITE = 1 << 1
    """Create, change and import members, and manage groups and shared views."""
    MEMBERS_DELETE = 1 << 2
    """Archive and delete members; with MEMBERS_WRITE, restore, merge and anonymise them."""
    MEMBERSHIPS_READ = 1 << 3
    """Read users, memberships and roles."""
    MEMBERSHIPS_WRITE = 1 << 4
    """Invite users, and manage memberships and roles."""
    MANAGED_READ = 1 << 5
    """List managed organizations."""
    MANAGED_WRITE = 1 << 6
    """Create and delete managed organizations."""
    QUOTA_READ = 1 << 7
    """Read the integrator's limits and usage."""
    VOTING_WRITE = 1 << 8
    """Publish censuses, run elections and report usage."""
    ORGANIZATION_WRITE = 1 << 9
    """Change the organization, and manage its API keys."""
    AUDIT_READ = 1 << 10
    """Read the audit trail."""


NO_PERMISSION = Permission(0)
ALL_PERMISSIONS = ~NO_PERMISSION


class OrganizationType(StrEnum):
    """What sort of body an organization is."""

    ASSOCIATION = "ASSOCIATION"
    """An association or society."""
    COMPANY = "COMPANY"
    """A business."""
    COOPERATIVE = "COOPERATIVE"
    """A business owned by its members."""
    GOVERNMENT = "GOVERNMENT"
    """A public body."""
    POLITICAL_PARTY = "POLITICAL_PARTY"
    """A party, or a branch of one."""
    PROFESSIONAL_BODY = "PROFESSIONAL_BODY"
    """A chamber, guild or college of a profession."""
    SPORTS_CLUB = "SPORTS_CLUB"
    """A sports club or federation."""
    UNION = "UNION"
    """A trade union."""
    OTHER = "OTHER"
    """Anything else."""


class MembershipStatus(StrEnum):
    """Where a membership stands. Only an active one grants anything."""

    ACTIVE = "ACTIVE"
    """The user holds the role."""
    DISABLED = "DISABLED"
    """Switched off by a manager."""
    UNCONFIRMED = "UNCONFIRMED"
    """Waiting for a manager to activate it."""
    INVITED = "INVITED"
    """Waiting for the user to accept an invitation."""


class MemberType(StrEnum):
    """What a member record stands for."""

    CONTACT = "CONTACT"
    """A person."""
    ORGANIZATION = "ORGANIZATION"
    """A company or other body."""
    VENUE = "VENUE"
    """A place."""
    USER = "USER"
    """A user who has a membership in the organization."""


class JobKind(StrEnum):
    """What a job does."""

    IMPORT = "IMPORT"
    """Adds and updates members from a list."""
    UNDO_IMPORT = "UNDO_IMPORT"
    """Takes back what an import did."""
    UPDATE_MEMBERS = "UPDATE_MEMBERS"
    """Makes one change to many members."""
    UNDO_UPDATE_MEMBERS = "UNDO_UPDATE_MEMBERS"
    """Takes back such a change."""
    CHANGE_CUSTOM_FIELD = "CHANGE_CUSTOM_FIELD"
    """Defines, changes or deletes a custom field, and converts its values."""


class JobStatus(StrEnum):
    """Where a job stands. The last three are final."""

    QUEUED = "QUEUED"
    """Stored, and waiting for its turn."""
    RUNNING = "RUNNING"
    """Under way."""
    COMPLETED = "COMPLETED"
    """Every row was dealt with; some may have failed."""
    FAILED = "FAILED"
    """Stopped for the reason in `failure`."""
    CANCELED = "CANCELED"
    """Stopped on request. The counts say what was done until then."""


UNFINISHED = (JobStatus.QUEUED, JobStatus.RUNNING)


class RowAction(StrEnum):
    """What a row of a dry run would do."""

    ADD = "ADD"
    """Add a member."""
    UPDATE = "UPDATE"
    """Change a member."""


class UsageCounter(StrEnum):
    """What a voting system reports the use of."""

    VOTES = "VOTES"
    """Votes cast."""
    SMS = "SMS"
    """Text messages sent."""
    EMAILS = "EMAILS"
    """Emails sent."""


class ElectionStatus(StrEnum):
    """Where an election stands. The last two are final."""

    READY = "READY"
    """Open for voting."""
    PAUSED = "PAUSED"
    """Closed for now."""
    ENDED = "ENDED"
    """Over."""
    CANCELED = "CANCELED"
    """Called off."""


class DeliveryStatus(StrEnum):
    """Where a webhook's delivery stands."""

    PENDING = "PENDING"
    """It is yet to be tried, or will be tried again."""
    DELIVERED = "DELIVERED"
    """The receiver answered with a 2xx status."""
    FAILED = "FAILED"
    """It was given up, after three days or a 410."""
