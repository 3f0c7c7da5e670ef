"""Text files, in whatever encoding and with whatever line ends they were saved."""
