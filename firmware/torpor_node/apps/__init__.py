"""Behaviour that runs on a node and uses its devices."""
