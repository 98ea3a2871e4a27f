"""Nodes on a desktop: the shipped firmware on emulated boards, in seeded virtual time."""
