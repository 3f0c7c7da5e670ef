"""Orbits and winds with a known truth, for the demo, tests and benchmarks."""

__all__: list[str] = []
