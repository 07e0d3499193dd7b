"""Steps that describe one country's observed years: life tables, indicators and the like."""
