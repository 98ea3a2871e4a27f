"""Keeping rooms lit in range and evenly, and measuring what each lamp gives each sensor."""
