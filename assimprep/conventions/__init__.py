"""Units, times, the sense of a direction and callers' arrays: each is understood here alone."""
