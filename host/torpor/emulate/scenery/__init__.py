"""The building around the nodes. Each module has `create(world)`, called once all boards exist.

Scenery feeds sensors through `world.sources` and follows actuators through `world.watchers`. The module may have
`summary(world)` too, whose keys are added to the run's summary; its "notes" are printed as lines.
"""
