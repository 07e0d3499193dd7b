-- What the data checks found.
CREATE TABLE store.checks (
    country VARCHAR NOT NULL,  -- HMD code of the population
    dataset VARCHAR NOT NULL,  -- What was checked, such as deaths, exposure or fertility_rate
    expectation VARCHAR NOT NULL,  -- Name of the check, as in its Great Expectations suite
    severity VARCHAR NOT NULL,  -- blocking, where a failure quarantines the country's new data, or warning
    success BOOLEAN NOT NULL,  -- True if every measured cell is within the threshold
    detail VARCHAR NOT NULL,  -- What was found, in which table and cells, and what to do about it
    threshold VARCHAR NOT NULL,  -- What is measured, and its bounds
    reason VARCHAR NOT NULL,  -- Why the bounds are where they are
    cells_checked INTEGER NOT NULL,  -- Number of cells measured; a whole year is one cell where years are checked
    cells_failed INTEGER NOT NULL  -- Number of them outside the bounds; `failing_cells` lists the first
);  -- Outcome of each data check on each dataset that it applies to

CREATE TABLE store.failing_cells (
    country VARCHAR NOT NULL,  -- HMD code of the population
    dataset VARCHAR NOT NULL,  -- What was checked, as in `checks`
    expectation VARCHAR NOT NULL,  -- Name of the check, as in `checks`
    source VARCHAR NOT NULL,  -- Provider and table of the cell, with its release and the start of its snapshot's hash
    sex VARCHAR,  -- female, male, or total where both are meant; null where the check spans the sexes
    year INTEGER,  -- Calendar year, or year of birth for a phantom cohort
    age INTEGER,  -- Completed years of age; null where the check spans the ages
    measure DOUBLE,  -- The number that `checks.threshold` bounds; null if it is not finite
    finding VARCHAR NOT NULL  -- The same in words
);  -- The first 100 cells that fail each check
