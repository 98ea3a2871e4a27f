"""Run one planner alone, on a file."""

SUBCOMMANDS = {
    "broadcast": "who is paged in which slot",
    "topology": "the radio tree of least power",
    "rollout": "which link to try next when building a tree",
    "thermostat": "when to switch an air conditioner on",
    "patrol": "where each camera looks, and when",
    "lights": "which lamps give even light",
    "placement": "which sensors to buy and where to put them",
    "routers": "which nodes of a site to put on mains, and what to buy",
    "prices": "prices that make loads follow the grid",
    "downloads": "which access point serves which moving client",
}
