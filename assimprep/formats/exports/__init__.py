"""Writers for the analyses that centres run, and for people."""
