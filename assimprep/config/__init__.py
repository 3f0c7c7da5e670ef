"""From namelist text to checked, frozen settings."""
