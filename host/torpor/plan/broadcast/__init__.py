"""Who is paged in which slot."""
