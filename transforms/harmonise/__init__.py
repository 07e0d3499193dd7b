"""From one country's extracts to its observed tables: one release, one source and one age grid."""
