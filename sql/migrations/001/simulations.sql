-- Microsimulations.
CREATE TABLE store.simulations (
    country VARCHAR NOT NULL,  -- HMD code of the population whose stored rates or pyramid it uses; empty if none
    name VARCHAR NOT NULL,  -- The name in the simulation file
    replicate INTEGER NOT NULL,  -- Number of the run, from 1
    indicator VARCHAR NOT NULL,  -- Name of the measure, such as population, births, deaths, old_age_dependency or cohort_life_expectancy
    subgroup VARCHAR NOT NULL,  -- A group of the file, or all for everyone; filter on it before adding
    year INTEGER NOT NULL,  -- Stocks stand at its start, and events fall within it; for cohort_life_expectancy, the year of birth
    value DOUBLE NOT NULL  -- The replicate's value; a ratio to nothing has no row
);  -- Summary measures of each replicate of a microsimulation

CREATE TABLE store.simulation_ages (
    country VARCHAR NOT NULL,  -- HMD code of the population whose stored rates or pyramid it uses; empty if none
    name VARCHAR NOT NULL,  -- The name in the simulation file
    replicate INTEGER NOT NULL,  -- Number of the run, from 1
    subgroup VARCHAR NOT NULL,  -- A group of the file, or all for everyone; filter on it before adding
    year INTEGER NOT NULL,  -- Calendar year, or years from the start
    age INTEGER NOT NULL,  -- Completed years of age; 110 is 110 and above
    persons BIGINT NOT NULL,  -- Persons at the start of the year
    exposure DOUBLE,  -- Exact person-years lived in this square of age and year; null, like the events, in the closing year
    deaths BIGINT,  -- Deaths in the square
    children BIGINT,  -- Children born to persons in the square
    changes_out BIGINT,  -- Changes from this group to another
    emigrants BIGINT  -- Persons who left
);  -- Pyramids, events and exposures of each replicate on the Lexis grid. A square in which no one lives has no row

CREATE TABLE store.simulation_equations (
    country VARCHAR NOT NULL,  -- HMD code of the population whose stored rates or pyramid it uses; empty if none
    name VARCHAR NOT NULL,  -- The name in the simulation file
    indicator VARCHAR NOT NULL,  -- Name of the measure, such as population, births, deaths, old_age_dependency or cohort_life_expectancy
    subgroup VARCHAR NOT NULL,  -- A group of the file, or all for everyone; filter on it before adding
    year INTEGER NOT NULL,  -- Stocks stand at its start, and events fall within it; for cohort_life_expectancy, the year of birth
    value DOUBLE NOT NULL  -- The solution's value; where the replicates draw their own rates, its mean over their paths
);  -- Summary measures of the McKendrick-Von Foerster equations, the deterministic counterpart of a microsimulation

CREATE TABLE store.simulation_equation_ages (
    country VARCHAR NOT NULL,  -- HMD code of the population whose stored rates or pyramid it uses; empty if none
    name VARCHAR NOT NULL,  -- The name in the simulation file
    subgroup VARCHAR NOT NULL,  -- A group of the file, or all for everyone; filter on it before adding
    year INTEGER NOT NULL,  -- Calendar year, or years from the start
    age INTEGER NOT NULL,  -- Completed years of age; 110 is 110 and above
    persons DOUBLE NOT NULL,  -- Persons at the start of the year
    exposure DOUBLE,  -- Exact person-years lived in this square of age and year; null, like the events, in the closing year
    deaths DOUBLE,  -- Deaths in the square
    children DOUBLE,  -- Children born to persons in the square
    changes_out DOUBLE,  -- Changes from this group to another
    emigrants DOUBLE  -- Persons who left
);  -- Expected pyramids, events and exposures, from the McKendrick-Von Foerster equations, as means over the replicates' paths

CREATE TABLE store.simulation_variance (
    country VARCHAR NOT NULL,  -- HMD code of the population whose stored rates or pyramid it uses; empty if none
    name VARCHAR NOT NULL,  -- The name in the simulation file
    indicator VARCHAR NOT NULL,  -- Name of the measure, such as population, births, deaths, old_age_dependency or cohort_life_expectancy
    subgroup VARCHAR NOT NULL,  -- A group of the file, or all for everyone; filter on it before adding
    year INTEGER NOT NULL,  -- Stocks stand at its start, and events fall within it; for cohort_life_expectancy, the year of birth
    founders BIGINT NOT NULL,  -- Persons at the start of each replicate
    idiosyncratic DOUBLE NOT NULL,  -- Variance from the chance in individual lives: the mean squared gap between a replicate and the equations on its path
    systematic DOUBLE NOT NULL,  -- Variance from the environment: that of the equations' solution over the paths
    break_even_size DOUBLE  -- Founders at which the two are equal; with N founders the systematic share is N / (N + break_even_size). Null if the environment has no effect
);  -- The variance of each measure over two or more replicates, split into its idiosyncratic and systematic parts
