COMMANDS = {"tune": "fit a room to a temperature log, or a site's rooms to its store, and choose eta"}
