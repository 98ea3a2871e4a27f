"""Change the nodes of a site, running or not. History and Home Assistant's entities stay with a node."""

SUBCOMMANDS = {
    "add": "add a node to the site file",
    "replace": "give a node, or a gateway, another board",
    "rename": "change a node's name everywhere in the site file",
    "remove": "take a node out, and shut its board out",
    "rekey": "change the network key, and optionally a node's own",
}
