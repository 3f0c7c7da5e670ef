"""Model fields: their grids, interpolation to the cells, and the surface layer."""

__all__: list[str] = []
