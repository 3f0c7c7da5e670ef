"""Reduce cells to one for each box and time bin."""

__all__: list[str] = []
