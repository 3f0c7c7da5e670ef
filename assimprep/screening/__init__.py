"""Checks on cells, a module each. Every check marks the cells that fail it."""

__all__: list[str] = []
