"""From a simulation file to its tables."""
