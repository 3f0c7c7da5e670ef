"""The program's version. Stored files carry format versions of their own."""

__version__ = "0.3.0"
