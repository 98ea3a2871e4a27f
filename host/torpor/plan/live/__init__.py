"""The live network's plan: what each node's day costs, and the freshest schedule that its battery allows."""
