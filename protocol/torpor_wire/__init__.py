"""Frames and sealing shared by nodes and host. No I/O and no clock; see SPEC.md."""


class WireError(ValueError):
    """Bytes from outside that are malformed, forged or of an unknown version."""
