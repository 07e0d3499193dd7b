"""The sections of a country's page. Each is a function from a `Country` to a `Section`."""
