"""A centre's own model fields."""
