-- Checked and harmonised data, one row a cell.
CREATE TABLE store.mortality (
    country VARCHAR NOT NULL,  -- HMD code of the population
    sex VARCHAR NOT NULL,  -- female or male; total only where the source has no sexes
    year INTEGER NOT NULL,  -- Calendar year
    age INTEGER NOT NULL,  -- Completed years of age
    open_age BOOLEAN NOT NULL,  -- True for the top group: this age and above
    deaths DOUBLE,  -- Deaths in the year; null where missing
    exposure DOUBLE,  -- Person-years lived in the year; null where missing
    rate DOUBLE,  -- Deaths per person-year; null where no one was exposed
    source VARCHAR NOT NULL,  -- Provider of the row: hmd, hfd, dst, destatis or user
    estimated BOOLEAN NOT NULL  -- True where a group of ages was split to give this row
);  -- Observed deaths, exposures and death rates by sex, year and single age

CREATE TABLE store.fertility (
    country VARCHAR NOT NULL,  -- HMD code of the population
    year INTEGER NOT NULL,  -- Calendar year
    age INTEGER NOT NULL,  -- Mother's completed years of age; the lowest and highest hold those beyond them
    births DOUBLE,  -- Live births; null where only a rate is known
    exposure DOUBLE,  -- Woman-years lived in the year; null where only a rate is known
    rate DOUBLE,  -- Births per woman-year
    source VARCHAR NOT NULL,  -- Provider of the row: hmd, hfd, dst, destatis or user
    estimated BOOLEAN NOT NULL  -- True where a group of ages was split, or birth-year ages converted, to give this row
);  -- Observed births, exposures and fertility rates by year and mother's age

CREATE TABLE store.population (
    country VARCHAR NOT NULL,  -- HMD code of the population
    sex VARCHAR NOT NULL,  -- female or male; total only where the source has no sexes
    year INTEGER NOT NULL,  -- The count stands on 1 January of this year, within that year's borders
    age INTEGER NOT NULL,  -- Completed years of age
    open_age BOOLEAN NOT NULL,  -- True for the top group: this age and above
    persons DOUBLE,  -- Number of persons; null where missing
    source VARCHAR NOT NULL,  -- Provider of the row: hmd, hfd, dst, destatis or user
    estimated BOOLEAN NOT NULL  -- True where a group of ages was split to give this row
);  -- Observed population on 1 January by sex and single age

CREATE TABLE store.births (
    country VARCHAR NOT NULL,  -- HMD code of the population
    sex VARCHAR NOT NULL,  -- The child's: female or male; total only in years where the source has no sexes
    year INTEGER NOT NULL,  -- Calendar year
    births DOUBLE NOT NULL,  -- Live births in the year
    source VARCHAR NOT NULL  -- Provider of the row: hmd, hfd, dst, destatis or user
);  -- Observed live births by year and the child's sex

CREATE TABLE store.breaks (
    country VARCHAR NOT NULL,  -- HMD code of the population
    year INTEGER NOT NULL,  -- The change from 1 January of this year to the next includes the break
    kind VARCHAR NOT NULL,  -- border, census or source
    detail VARCHAR NOT NULL  -- What happened
);  -- Years whose change in population is not births, deaths and migration alone
