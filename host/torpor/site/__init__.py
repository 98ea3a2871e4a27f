"""The site file: what the user has, and wants of it. `torpor.site.load` reads it."""
