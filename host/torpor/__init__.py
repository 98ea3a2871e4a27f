"""The host side of torpor. docs/api.md lists what is public."""

__version__ = "0.1.0"
