"""Censuses and elections."""
