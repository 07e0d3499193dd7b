"""Steps that fit models to one country's observed rates."""
