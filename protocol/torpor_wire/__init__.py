"""Frames and sealing shared by nodes and host. No I/O and no clock; see SPEC.md."""
