"""What the readers of national offices share: each layout becomes a `Cube`, and `interpret` makes extracts of it."""
