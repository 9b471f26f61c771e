"""The local page of `fertsim app`.

The browser holds the whole plan, in its address, and sends it with every request. So the server remembers
nothing that it could not work out again.

`layout` builds the page from the `fields`, and `routes` answers its requests. For each, `form` checks the
plan and `cases` runs it in the `background`. Then `answers`, `charts`, `tables` and `evidence` say what to
show.
"""
