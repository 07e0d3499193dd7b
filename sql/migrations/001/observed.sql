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
    estimated BOOLEAN NOT NULL,  -- True where a group of ages was split, or a gap filled, to give this row
    uncorrected_exposure DOUBLE  -- Exposure before our correction for birth timing and calibration to another source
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
    estimated BOOLEAN NOT NULL  -- True where a group of ages, or both sexes together, was split to give this row
);  -- Observed population on 1 January by sex and single age

CREATE TABLE store.population_by_source (
    country VARCHAR NOT NULL,  -- HMD code of the population
    sex VARCHAR NOT NULL,  -- female or male; total only where the source has no sexes
    year INTEGER NOT NULL,  -- The count stands on 1 January of this year, within that year's borders
    age INTEGER NOT NULL,  -- Completed years of age
    open_age BOOLEAN NOT NULL,  -- True for the top group: this age and above
    persons DOUBLE,  -- Number of persons; null where missing
    source VARCHAR NOT NULL,  -- Provider of the row: hmd, hfd, dst, destatis or user
    estimated BOOLEAN NOT NULL  -- True where a group of ages, or both sexes together, was split to give this row
);  -- Each provider's population on 1 January, whether or not it takes precedence

CREATE TABLE store.births (
    country VARCHAR NOT NULL,  -- HMD code of the population
    sex VARCHAR NOT NULL,  -- The child's: female or male; total only in years where the source has no sexes
    year INTEGER NOT NULL,  -- Calendar year
    births DOUBLE NOT NULL,  -- Live births in the year
    source VARCHAR NOT NULL,  -- Provider of the row: hmd, hfd, dst, destatis or user
    estimated BOOLEAN  -- True where no count is known, and this is fertility rates times exposure
);  -- Observed live births by year and the child's sex

CREATE TABLE store.breaks (
    country VARCHAR NOT NULL,  -- HMD code of the population
    year INTEGER NOT NULL,  -- The change from 1 January of this year to the next includes the break
    kind VARCHAR NOT NULL,  -- border, census or source
    detail VARCHAR NOT NULL  -- What happened
);  -- Years whose change in population is not births, deaths and migration alone

CREATE TABLE store.monthly_births (
    country VARCHAR NOT NULL,  -- HMD code of the population
    year INTEGER NOT NULL,  -- Calendar year
    month INTEGER NOT NULL,  -- 1 to 12
    births DOUBLE NOT NULL,  -- Live births of both sexes in the month
    source VARCHAR NOT NULL  -- Provider of the row: hmd, hfd, dst, destatis or user
);  -- Observed live births by month

CREATE TABLE store.migration (
    country VARCHAR NOT NULL,  -- HMD code of the population
    sex VARCHAR NOT NULL,  -- female or male; total only in years where the source has no sexes
    year INTEGER NOT NULL,  -- Calendar year
    age INTEGER,  -- First age of the group; null where the source has no ages, and for unknown age
    age_span INTEGER NOT NULL,  -- Single ages in a closed group
    open_age BOOLEAN NOT NULL,  -- True for the top group: this age and above
    age_reached BOOLEAN NOT NULL,  -- True where age is that reached by 31 December, not that at the move
    immigration DOUBLE,  -- Arrivals from abroad; null where not reported
    emigration DOUBLE,  -- Departures abroad; null where not reported
    net_migration DOUBLE,  -- Arrivals less departures
    source VARCHAR NOT NULL  -- Provider of the row: hmd, hfd, dst, destatis or user
);  -- Migration across the border as its source reports it

CREATE TABLE store.official_projections (
    country VARCHAR NOT NULL,  -- HMD code of the population
    source VARCHAR NOT NULL,  -- Provider of the projection
    variant VARCHAR NOT NULL,  -- The provider's name for the projection and its variant, or else for the table
    sex VARCHAR NOT NULL,  -- female or male; total only where the source has no sexes
    year INTEGER NOT NULL,  -- The count stands on 1 January of this year
    age INTEGER,  -- First age of the group; null where the source has no ages
    open_age BOOLEAN NOT NULL,  -- True for the top group: this age and above
    persons DOUBLE NOT NULL  -- Projected number of persons
);  -- The statistical offices' own population projections, to compare with ours

CREATE TABLE store.official_life_tables (
    country VARCHAR NOT NULL,  -- HMD code of the population
    source VARCHAR NOT NULL,  -- Provider of the life table
    sex VARCHAR NOT NULL,  -- female, male or total
    first_year INTEGER NOT NULL,  -- First calendar year of the period
    last_year INTEGER NOT NULL,  -- Last calendar year of the period
    age INTEGER NOT NULL,  -- First age of the group
    age_span INTEGER NOT NULL,  -- Single ages in a closed group
    open_age BOOLEAN NOT NULL,  -- True for the top group: this age and above
    mx DOUBLE,  -- Deaths per person-year; null where not delivered
    qx DOUBLE,  -- Probability of dying within the group of ages; null where not delivered
    survivors DOUBLE,  -- Survivors to this age of 100,000 born; null where not delivered
    life_expectancy DOUBLE  -- Remaining years of life at this age; null where not delivered
);  -- The providers' own period life tables, to compare with ours

CREATE TABLE store.official_indicators (
    country VARCHAR NOT NULL,  -- HMD code of the population
    source VARCHAR NOT NULL,  -- Provider of the figure
    year INTEGER NOT NULL,  -- Calendar year
    indicator VARCHAR NOT NULL,  -- tfr, mean_age_at_birth or sd_age_at_birth
    value DOUBLE NOT NULL  -- Children per woman, or years
);  -- The providers' own fertility indicators, to compare with ours
