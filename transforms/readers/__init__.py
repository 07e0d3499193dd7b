"""One reader for each layout that a provider writes."""
