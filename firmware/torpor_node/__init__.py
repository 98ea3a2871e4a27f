"""The firmware of a torpor node."""
