"""Pure planners: data in, a dataclass out."""
