"""Planning the patrols of a running site, and following its cameras."""
