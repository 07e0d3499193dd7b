"""Statistics Denmark's StatBank."""
