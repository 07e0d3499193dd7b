"""Steps that project a country from its stored coefficients, and those that prepare them."""
