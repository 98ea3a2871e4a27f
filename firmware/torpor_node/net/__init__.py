"""How a node finds the network, talks to its parent and serves its children."""
