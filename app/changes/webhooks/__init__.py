"""Webhooks: the change feed, posted to a tenant's URL as Standard Webhooks specifies."""
