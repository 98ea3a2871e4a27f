"""What the host keeps in a state folder: keys, the SQLite store and the latest status."""
