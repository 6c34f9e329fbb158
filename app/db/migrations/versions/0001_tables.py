"""The tables, and the installation's own row."""

import secrets
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

SORTED_TEXT = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")


def _where(condition: str) -> dict[str, Any]:
    return {"sqlite_where": sa.text(condition), "postgresql_where": sa.text(condition)}


def upgrade() -> None:
    op.create_table(
        "installation",
        sa.Column("id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("signing_key", sa.String(), nullable=False),
        sa.Column("processes", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.PrimaryKeyConstraint("id", name="installation_pk"),
    )
    op.create_table(
        "organizations",
        sa.Column("id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("revision", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("created_by", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("updated_by", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("parent_id", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("customer_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("address", sa.Text(), nullable=False),
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("type", SORTED_TEXT, nullable=False),
        sa.Column("country", sa.String(), nullable=True),
        sa.Column("meta", sa.JSON(), nullable=False),
        sa.Column("join_token", sa.Text(), nullable=False),
        sa.Column("require_sign_up_confirmation", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(
            ["parent_id"],
            ["organizations.id"],
            name="organizations_parent_id_fk",
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("id", name="organizations_pk"),
        sa.UniqueConstraint("address", name="organizations_address_unique"),
        sa.UniqueConstraint("join_token", name="organizations_join_token_unique"),
    )
    op.create_index("organizations_by_customer", "organizations", ["customer_id", "id"])
    op.create_index("organizations_by_parent", "organizations", ["parent_id", "id"])
    op.create_table(
        "password_attempts",
        sa.Column("id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("account", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="password_attempts_pk"),
    )
    op.create_index("password_attempts_by_account", "password_attempts", ["account"])
    op.create_table(
        "api_keys",
        sa.Column("id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("organization_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("prefix", sa.String(), nullable=False),
        sa.Column("secret_hash", sa.Text(), nullable=False),
        sa.Column("scopes", sa.Integer(), nullable=False),
        sa.Column("creator_id", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("expires_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("revoked_at", sa.DateTime(timezone=True), nullable=True),
        sa.ForeignKeyConstraint(
            ["organization_id"],
            ["organizations.id"],
            name="api_keys_organization_id_fk",
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("id", name="api_keys_pk"),
        sa.UniqueConstraint("secret_hash", name="api_keys_secret_hash_unique"),
    )
    op.create_index("api_keys_in_order", "api_keys", ["organization_id", "id"])
    op.create_table(
        "audit_events",
        sa.Column("id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("organization_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("action", sa.String(), nullable=False),
        sa.Column("subject_id", sa.String(), nullable=False),
        sa.Column("fields", sa.JSON(), nullable=False),
        sa.Column("actor_id", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.ForeignKeyConstraint(
            ["organization_id"],
            ["organizations.id"],
            name="audit_events_organization_id_fk",
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("id", name="audit_events_pk"),
    )
    op.create_index(
        "audit_events_by_subject", "audit_events", ["organization_id", "subject_id", "id"]
    )
    op.create_index("audit_events_in_order", "audit_events", ["organization_id", "id"])
    op.create_table(
        "exports",
        sa.Column("id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("organization_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("filter", sa.JSON(), nullable=True),
        sa.Column("sort", sa.JSON(), nullable=True),
        sa.Column("format", sa.String(), nullable=False),
        sa.ForeignKeyConstraint(
            ["organization_id"],
            ["organizations.id"],
            name="exports_organization_id_fk",
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("id", name="exports_pk"),
    )
    op.create_index("exports_by_organization", "exports", ["organization_id"])
    op.create_table(
        "files",
        sa.Column("id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("organization_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.ForeignKeyConstraint(
            ["organization_id"],
            ["organizations.id"],
            name="files_organization_id_fk",
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("id", name="files_pk"),
    )
    op.create_index("files_by_organization", "files", ["organization_id"])
    op.create_table(
        "groups",
        sa.Column("id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("revision", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("created_by", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("updated_by", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("organization_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("title", sa.String(), nullable=False),
        sa.Column("description", sa.String(), nullable=True),
        sa.Column("include_all_members", sa.Boolean(), nullable=False),
        sa.Column("filter", sa.JSON(), nullable=True),
        sa.ForeignKeyConstraint(
            ["organization_id"],
            ["organizations.id"],
            name="groups_organization_id_fk",
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("id", name="groups_pk"),
    )
    op.create_index("groups_in_order", "groups", ["organization_id", "id"])
    op.create_table(
        "lineage",
        sa.Column("ancestor_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("organization_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.ForeignKeyConstraint(
            ["ancestor_id"], ["organizations.id"], name="lineage_ancestor_id_fk", ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(
            ["organization_id"],
            ["organizations.id"],
            name="lineage_organization_id_fk",
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("ancestor_id", "organization_id", name="lineage_pk"),
        sqlite_with_rowid=False,
    )
    op.create_index("lineage_upwards", "lineage", ["organization_id", "ancestor_id"])
    op.create_table(
        "outbox",
        sa.Column("id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("organization_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("recipient", sa.String(), nullable=False),
        sa.Column("subject", sa.String(), nullable=False),
        sa.Column("body", sa.String(), nullable=False),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("due_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(
            ["organization_id"],
            ["organizations.id"],
            name="outbox_organization_id_fk",
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("id", name="outbox_pk"),
    )
    op.create_index("outbox_by_organization", "outbox", ["organization_id"])
    op.create_table(
        "quotas",
        sa.Column("customer_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("enabled", sa.Boolean(), nullable=False),
        sa.Column("managed_organizations", sa.Integer(), nullable=True),
        sa.Column("elections", sa.Integer(), nullable=True),
        sa.Column("votes", sa.Integer(), nullable=True),
        sa.Column("sms", sa.Integer(), nullable=True),
        sa.Column("emails", sa.Integer(), nullable=True),
        sa.ForeignKeyConstraint(
            ["customer_id"], ["organizations.id"], name="quotas_customer_id_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("customer_id", name="quotas_pk"),
    )
    op.create_table(
        "roles",
        sa.Column("id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("revision", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("created_by", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("updated_by", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("organization_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("description", sa.String(), nullable=True),
        sa.Column("built_in", sa.Boolean(), nullable=False),
        sa.Column("permissions", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(
            ["organization_id"],
            ["organizations.id"],
            name="roles_organization_id_fk",
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("id", name="roles_pk"),
    )
    op.create_index("roles_by_organization", "roles", ["organization_id"])
    op.create_table(
        "summaries",
        sa.Column("organization_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("until", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(
            ["organization_id"],
            ["organizations.id"],
            name="summaries_organization_id_fk",
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("organization_id", name="summaries_pk"),
    )
    op.create_table(
        "usage",
        sa.Column("organization_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("counter", SORTED_TEXT, nullable=False),
        sa.Column("amount", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(
            ["organization_id"],
            ["organizations.id"],
            name="usage_organization_id_fk",
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("organization_id", "counter", name="usage_pk"),
    )
    op.create_table(
        "usage_reports",
        sa.Column("organization_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("idempotency_key", sa.Text(), nullable=False),
        sa.Column("counter", SORTED_TEXT, nullable=False),
        sa.Column("amount", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(
            ["organization_id"],
            ["organizations.id"],
            name="usage_reports_organization_id_fk",
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("organization_id", "idempotency_key", name="usage_reports_pk"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "users",
        sa.Column("id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("customer_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("email", sa.String(), nullable=False),
        sa.Column("name", sa.String(), nullable=True),
        sa.Column("surname", sa.String(), nullable=True),
        sa.Column("password_hash", sa.String(), nullable=True),
        sa.Column("password_chosen_by", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.ForeignKeyConstraint(
            ["customer_id"], ["organizations.id"], name="users_customer_id_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="users_pk"),
        sa.UniqueConstraint("customer_id", "email", name="users_customer_id_email_unique"),
    )
    op.create_table(
        "views",
        sa.Column("id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("revision", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("created_by", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("updated_by", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("organization_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("owner_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("shared", sa.Boolean(), nullable=False),
        sa.Column("filter", sa.JSON(), nullable=True),
        sa.Column("sort", sa.JSON(), nullable=True),
        sa.Column("columns", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(
            ["organization_id"],
            ["organizations.id"],
            name="views_organization_id_fk",
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("id", name="views_pk"),
    )
    op.create_index("views_in_order", "views", ["organization_id", "id"])
    op.create_table(
        "censuses",
        sa.Column("id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("organization_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("group_id", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("auth_fields", sa.JSON(), nullable=False),
        sa.Column("two_fa_fields", sa.JSON(), nullable=False),
        sa.Column("weighted", sa.Boolean(), nullable=False),
        sa.Column("size", sa.Integer(), nullable=False),
        sa.Column("total_weight", sa.String(), nullable=False),
        sa.ForeignKeyConstraint(
            ["group_id"], ["groups.id"], name="censuses_group_id_fk", ondelete="SET NULL"
        ),
        sa.ForeignKeyConstraint(
            ["organization_id"],
            ["organizations.id"],
            name="censuses_organization_id_fk",
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("id", name="censuses_pk"),
    )
    op.create_index("censuses_by_group_id", "censuses", ["group_id"])
    op.create_index("censuses_in_order", "censuses", ["organization_id", "id"])
    op.create_table(
        "file_chunks",
        sa.Column("file_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("data", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["file_id"], ["files.id"], name="file_chunks_file_id_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("file_id", "position", name="file_chunks_pk"),
    )
    op.create_table(
        "jobs",
        sa.Column("id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("organization_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("kind", SORTED_TEXT, nullable=False),
        sa.Column("status", SORTED_TEXT, nullable=False),
        sa.Column("dry_run", sa.Boolean(), nullable=False),
        sa.Column("options", sa.JSON(), nullable=False),
        sa.Column("idempotency_key", sa.String(), nullable=True),
        sa.Column("file_id", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("undoes_id", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("created_by", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("lease", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("stage", sa.String(), nullable=True),
        sa.Column("checkpoint", sa.Integer(), nullable=False),
        sa.Column("progress", sa.Integer(), nullable=False),
        sa.Column("total", sa.Integer(), nullable=False),
        sa.Column("added", sa.Integer(), nullable=False),
        sa.Column("updated", sa.Integer(), nullable=False),
        sa.Column("removed", sa.Integer(), nullable=False),
        sa.Column("skipped", sa.Integer(), nullable=False),
        sa.Column("failed", sa.Integer(), nullable=False),
        sa.Column("failure", sa.JSON(), nullable=True),
        sa.Column("warnings", sa.JSON(), nullable=False),
        sa.Column("columns", sa.JSON(), nullable=False),
        sa.Column("started_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("finished_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("expired", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(
            ["file_id"], ["files.id"], name="jobs_file_id_fk", ondelete="SET NULL"
        ),
        sa.ForeignKeyConstraint(
            ["organization_id"],
            ["organizations.id"],
            name="jobs_organization_id_fk",
            ondelete="CASCADE",
        ),
        sa.ForeignKeyConstraint(
            ["undoes_id"], ["jobs.id"], name="jobs_undoes_id_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="jobs_pk"),
        sa.UniqueConstraint(
            "organization_id", "idempotency_key", name="jobs_organization_id_idempotency_key_unique"
        ),
    )
    op.create_index("jobs_by_file_id", "jobs", ["file_id"])
    op.create_index("jobs_by_undoes_id", "jobs", ["undoes_id"])
    op.create_index("jobs_in_order", "jobs", ["organization_id", "id"])
    op.create_index(
        "jobs_unfinished", "jobs", ["organization_id", "id"], **_where("finished_at IS NULL")
    )
    op.create_table(
        "members",
        sa.Column("id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("revision", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("created_by", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("updated_by", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("organization_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("type", SORTED_TEXT, nullable=False),
        sa.Column("member_number", SORTED_TEXT, nullable=True),
        sa.Column("name", sa.String(), nullable=True),
        sa.Column("surname", sa.String(), nullable=True),
        sa.Column("description", sa.String(), nullable=True),
        sa.Column("email", SORTED_TEXT, nullable=True),
        sa.Column("phone", sa.String(), nullable=True),
        sa.Column("national_id", sa.String(), nullable=True),
        sa.Column("birth_date", sa.Date(), nullable=True),
        sa.Column("weight", sa.String(), nullable=False),
        sa.Column("other", sa.JSON(), nullable=False),
        sa.Column("details", sa.JSON(), nullable=True),
        sa.Column("is_active", sa.Boolean(), nullable=False),
        sa.Column("user_id", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("archived_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("anonymised_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("merged_into_id", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("name_key", SORTED_TEXT, nullable=False),
        sa.Column("surname_key", SORTED_TEXT, nullable=False),
        sa.Column("number_key", SORTED_TEXT, nullable=False),
        sa.Column("national_id_key", SORTED_TEXT, nullable=True),
        sa.Column("identity_key", SORTED_TEXT, nullable=True),
        sa.Column("email_keys", sa.String(), nullable=True),
        sa.Column("phone_keys", sa.String(), nullable=True),
        sa.Column("other_keys", sa.JSON(), nullable=True),
        sa.Column("search_text", sa.String(), nullable=False),
        sa.ForeignKeyConstraint(
            ["merged_into_id"], ["members.id"], name="members_merged_into_id_fk", ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(
            ["organization_id"],
            ["organizations.id"],
            name="members_organization_id_fk",
            ondelete="CASCADE",
        ),
        sa.ForeignKeyConstraint(
            ["user_id"], ["users.id"], name="members_user_id_fk", ondelete="SET NULL"
        ),
        sa.PrimaryKeyConstraint("id", name="members_pk"),
        sqlite_with_rowid=False,
    )
    op.create_index(
        "members_archived",
        "members",
        ["organization_id", "id"],
        **_where("archived_at IS NOT NULL"),
    )
    op.create_index(
        "members_by_email", "members", ["organization_id", "email"], **_where("email IS NOT NULL")
    )
    op.create_index(
        "members_by_identity",
        "members",
        ["organization_id", "identity_key"],
        **_where("identity_key IS NOT NULL"),
    )
    op.create_index(
        "members_by_name",
        "members",
        ["organization_id", "name_key", "surname_key", "id"],
        **_where("archived_at IS NULL"),
    )
    op.create_index(
        "members_by_number",
        "members",
        ["organization_id", "number_key", "id"],
        **_where("archived_at IS NULL"),
    )
    op.create_index(
        "members_by_revision",
        "members",
        ["organization_id", "revision", "id"],
        **_where("archived_at IS NULL"),
    )
    op.create_index(
        "members_by_surname",
        "members",
        ["organization_id", "surname_key", "name_key", "id"],
        **_where("archived_at IS NULL"),
    )
    op.create_index(
        "members_by_type",
        "members",
        ["organization_id", "type", "id"],
        **_where("archived_at IS NULL"),
    )
    op.create_index("members_by_user", "members", ["user_id"], **_where("user_id IS NOT NULL"))
    op.create_index("members_in_order", "members", ["organization_id", "id"])
    op.create_index(
        "members_merged", "members", ["merged_into_id"], **_where("merged_into_id IS NOT NULL")
    )
    op.create_index(
        "members_merged_by_number",
        "members",
        ["organization_id", "member_number"],
        **_where("merged_into_id IS NOT NULL"),
    )
    op.create_index(
        "members_number",
        "members",
        ["organization_id", "member_number"],
        unique=True,
        **_where("archived_at IS NULL AND member_number IS NOT NULL"),
    )
    op.create_index(
        "members_user",
        "members",
        ["organization_id", "user_id"],
        unique=True,
        **_where("archived_at IS NULL AND user_id IS NOT NULL"),
    )
    op.create_index(
        "members_with_details",
        "members",
        ["organization_id", "id"],
        **_where("details IS NOT NULL"),
    )
    op.create_table(
        "memberships",
        sa.Column("id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("revision", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("created_by", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("updated_by", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("organization_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("user_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("role_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("status", SORTED_TEXT, nullable=False),
        sa.Column("daily_summary", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(
            ["organization_id"],
            ["organizations.id"],
            name="memberships_organization_id_fk",
            ondelete="CASCADE",
        ),
        sa.ForeignKeyConstraint(["role_id"], ["roles.id"], name="memberships_role_id_fk"),
        sa.ForeignKeyConstraint(
            ["user_id"], ["users.id"], name="memberships_user_id_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="memberships_pk"),
        sa.UniqueConstraint(
            "user_id", "organization_id", name="memberships_user_id_organization_id_unique"
        ),
    )
    op.create_index("memberships_by_role_id", "memberships", ["role_id"])
    op.create_index("memberships_in_order", "memberships", ["organization_id", "id"])
    op.create_table(
        "sessions",
        sa.Column("id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("user_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("secret_hash", sa.Text(), nullable=False),
        sa.Column("expires_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(
            ["user_id"], ["users.id"], name="sessions_user_id_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="sessions_pk"),
        sa.UniqueConstraint("secret_hash", name="sessions_secret_hash_unique"),
    )
    op.create_index("sessions_by_user_id", "sessions", ["user_id"])
    op.create_table(
        "suspensions",
        sa.Column("organization_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("user_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.ForeignKeyConstraint(
            ["organization_id"],
            ["organizations.id"],
            name="suspensions_organization_id_fk",
            ondelete="CASCADE",
        ),
        sa.ForeignKeyConstraint(
            ["user_id"], ["users.id"], name="suspensions_user_id_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("organization_id", "user_id", name="suspensions_pk"),
    )
    op.create_index("suspensions_by_user_id", "suspensions", ["user_id"])
    op.create_table(
        "attachments",
        sa.Column("id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("organization_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("member_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("file_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("filename", sa.String(), nullable=False),
        sa.Column("content_type", sa.String(), nullable=False),
        sa.Column("size", sa.Integer(), nullable=False),
        sa.Column("description", sa.String(), nullable=True),
        sa.ForeignKeyConstraint(
            ["file_id"], ["files.id"], name="attachments_file_id_fk", ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(
            ["member_id"], ["members.id"], name="attachments_member_id_fk", ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(
            ["organization_id"],
            ["organizations.id"],
            name="attachments_organization_id_fk",
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("id", name="attachments_pk"),
    )
    op.create_index("attachments_by_file_id", "attachments", ["file_id"])
    op.create_index("attachments_by_member_id", "attachments", ["member_id"])
    op.create_index("attachments_by_organization", "attachments", ["organization_id"])
    op.create_table(
        "elections",
        sa.Column("id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("organization_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("census_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("title", sa.String(), nullable=False),
        sa.Column("status", SORTED_TEXT, nullable=False),
        sa.ForeignKeyConstraint(
            ["census_id"], ["censuses.id"], name="elections_census_id_fk", ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(
            ["organization_id"],
            ["organizations.id"],
            name="elections_organization_id_fk",
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("id", name="elections_pk"),
    )
    op.create_index("elections_by_census_id", "elections", ["census_id"])
    op.create_index("elections_in_order", "elections", ["organization_id", "id"])
    op.create_table(
        "former_marks",
        sa.Column("member_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("mark", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.ForeignKeyConstraint(
            ["member_id"], ["members.id"], name="former_marks_member_id_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("member_id", "mark", name="former_marks_pk"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "imported_rows",
        sa.Column("job_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row", sa.Integer(), nullable=False),
        sa.Column("member_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("revision", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("before", sa.JSON(), nullable=True),
        sa.Column("old_revision", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("old_number", sa.String(), nullable=True),
        sa.Column("listed", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(
            ["job_id"], ["jobs.id"], name="imported_rows_job_id_fk", ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(
            ["member_id"], ["members.id"], name="imported_rows_member_id_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("job_id", "row", name="imported_rows_pk"),
        sqlite_with_rowid=False,
    )
    op.create_index("imported_rows_by_member_id", "imported_rows", ["member_id"])
    op.create_index(
        "imported_rows_renumbered",
        "imported_rows",
        ["job_id", "old_number"],
        **_where("old_number IS NOT NULL"),
    )
    op.create_table(
        "invitations",
        sa.Column("membership_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("code_hash", sa.Text(), nullable=False),
        sa.Column("inviter_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("expires_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(
            ["membership_id"],
            ["memberships.id"],
            name="invitations_membership_id_fk",
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("membership_id", name="invitations_pk"),
        sa.UniqueConstraint("code_hash", name="invitations_code_hash_unique"),
    )
    op.create_index("invitations_by_inviter_id", "invitations", ["inviter_id"])
    op.create_table(
        "listings",
        sa.Column("group_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("member_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.ForeignKeyConstraint(
            ["group_id"], ["groups.id"], name="listings_group_id_fk", ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(
            ["member_id"], ["members.id"], name="listings_member_id_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("group_id", "member_id", name="listings_pk"),
        sqlite_with_rowid=False,
    )
    op.create_index("listings_by_member", "listings", ["member_id", "group_id"])
    op.create_table(
        "participants",
        sa.Column("census_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("position", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("member_id", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("weight", sa.String(), nullable=False),
        sa.ForeignKeyConstraint(
            ["census_id"], ["censuses.id"], name="participants_census_id_fk", ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(
            ["member_id"], ["members.id"], name="participants_member_id_fk", ondelete="SET NULL"
        ),
        sa.PrimaryKeyConstraint("census_id", "position", name="participants_pk"),
        sqlite_with_rowid=False,
    )
    op.create_index("participants_by_member_id", "participants", ["member_id"])
    op.create_table(
        "rejected_rows",
        sa.Column("job_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row", sa.Integer(), nullable=False),
        sa.Column("member_id", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("cells", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(
            ["job_id"], ["jobs.id"], name="rejected_rows_job_id_fk", ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(
            ["member_id"], ["members.id"], name="rejected_rows_member_id_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("job_id", "row", name="rejected_rows_pk"),
    )
    op.create_index(
        "rejected_rows_by_member", "rejected_rows", ["member_id"], **_where("member_id IS NOT NULL")
    )
    op.create_table(
        "relationships",
        sa.Column("id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("organization_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("member_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("related_member_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("label", sa.String(), nullable=True),
        sa.Column("label_key", sa.String(), nullable=False),
        sa.ForeignKeyConstraint(
            ["member_id"], ["members.id"], name="relationships_member_id_fk", ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(
            ["organization_id"],
            ["organizations.id"],
            name="relationships_organization_id_fk",
            ondelete="CASCADE",
        ),
        sa.ForeignKeyConstraint(
            ["related_member_id"],
            ["members.id"],
            name="relationships_related_member_id_fk",
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("id", name="relationships_pk"),
        sa.UniqueConstraint(
            "member_id",
            "related_member_id",
            "label_key",
            name="relationships_member_id_related_member_id_label_key_unique",
        ),
    )
    op.create_index("relationships_by_organization", "relationships", ["organization_id"])
    op.create_index("relationships_by_related_member_id", "relationships", ["related_member_id"])
    op.create_table(
        "row_errors",
        sa.Column("job_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("row", sa.Integer(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("field", sa.String(), nullable=True),
        sa.Column("code", SORTED_TEXT, nullable=False),
        sa.Column("message", sa.String(), nullable=False),
        sa.ForeignKeyConstraint(
            ["job_id"], ["jobs.id"], name="row_errors_job_id_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("job_id", "row", "position", name="row_errors_pk"),
        sqlite_with_rowid=False,
    )
    op.execute(
        sa.text(
            "INSERT INTO installation (id, signing_key, processes) VALUES (1, :key, 0)"
        ).bindparams(key=secrets.token_urlsafe(32))
    )
