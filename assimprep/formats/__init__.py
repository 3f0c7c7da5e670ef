"""File formats, a module each. Conventions are converted here and nowhere else."""
