"""What a site's status and history mean to a person, and the HTML page that says so."""
