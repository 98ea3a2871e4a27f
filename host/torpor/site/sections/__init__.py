"""Optional top-level tables of the site file, one module each, named after its table.

A module has `parse(raw, place, site)`, which checks the table against the site's nodes. Its result is kept in
`site.sections[name]`.
"""
