"""Mail to users: queued together with its cause, and sent afterwards."""
