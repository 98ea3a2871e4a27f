"""Building a node's firmware, and putting it on a board by cable."""
