"""Statistics of a cycle, and ways to show them."""

__all__: list[str] = []
