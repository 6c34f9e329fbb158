"""Rollbook: one GraphQL API for members, groups, memberships and managed organizations."""
