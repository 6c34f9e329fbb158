"""Benchmarks: Rollbook beside its fastest peer, the bare drivers, and itself at other sizes."""
