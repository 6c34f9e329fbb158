"""Bytes to rows and back. Knows nothing of members."""
