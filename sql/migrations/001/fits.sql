-- Fitted models.
CREATE TABLE store.fits (
    fit_id VARCHAR NOT NULL,  -- Fingerprint of the fit's data, settings and code
    country VARCHAR NOT NULL,  -- HMD code of the population
    sex VARCHAR NOT NULL,  -- female, male, or total where both are meant
    model VARCHAR NOT NULL,  -- Name of the model
    first_year INTEGER NOT NULL,  -- First calendar year fitted
    last_year INTEGER NOT NULL,  -- Last calendar year fitted
    first_age INTEGER,  -- Lowest age fitted
    last_age INTEGER,  -- Highest age fitted
    observations INTEGER,  -- Number of cells fitted
    parameters INTEGER,  -- Number of free parameters of the fitted rates
    deviance DOUBLE,  -- Deviance of the fit: Poisson for models of deaths, else the residual sum of squares
    log_likelihood DOUBLE,  -- Poisson log-likelihood, for models of deaths
    r_squared DOUBLE,  -- Share of variation explained: about each age's mean, or for curves and polynomials the overall mean
    converged BOOLEAN NOT NULL,  -- False if the fit failed; it then has no coefficients and is not used
    note VARCHAR  -- Why it did not converge, or what else a reader should know
);  -- One row for each fitted model

CREATE TABLE store.coefficients (
    fit_id VARCHAR NOT NULL,  -- The fit, in `fits`
    country VARCHAR NOT NULL,  -- HMD code of the population
    sex VARCHAR NOT NULL,  -- female, male, or total where both are meant
    model VARCHAR NOT NULL,  -- Name of the model
    parameter VARCHAR NOT NULL,  -- Name of the parameter, such as ax, bx, kt or drift
    position INTEGER,  -- Age for ax and bx, year for kt, power for a polynomial; null for a single number
    value DOUBLE NOT NULL,  -- The estimate
    std_error DOUBLE  -- Its standard error, where the model gives one
);  -- Estimated parameters of each fitted model

CREATE TABLE store.indicators (
    country VARCHAR NOT NULL,  -- HMD code of the population
    sex VARCHAR NOT NULL,  -- female, male, or total where both are meant
    year INTEGER NOT NULL,  -- Calendar year; populations stand on 1 January; for a cohort, the year in which it is born or has the age named
    indicator VARCHAR NOT NULL,  -- Name of the measure, such as population, life_expectancy or tfr
    value DOUBLE NOT NULL  -- The measure
);  -- Summary measures of each observed year

CREATE TABLE store.life_tables (
    country VARCHAR NOT NULL,  -- HMD code of the population
    sex VARCHAR NOT NULL,  -- female, male, or total where both are meant
    year INTEGER NOT NULL,  -- Calendar year
    age INTEGER NOT NULL,  -- Exact age at the start of the interval
    open_age BOOLEAN NOT NULL,  -- True for the last interval: 110 and above
    mx DOUBLE NOT NULL,  -- Deaths per person-year; at old ages Kannisto's curve
    qx DOUBLE NOT NULL,  -- Probability of dying in the interval
    ax DOUBLE NOT NULL,  -- Years lived in the interval by those who die in it
    survivors DOUBLE NOT NULL,  -- lx: number alive at this age, of 100,000 at the table's first age
    deaths DOUBLE NOT NULL,  -- dx: number of them who die in the interval
    person_years DOUBLE NOT NULL,  -- Lx: years that they live in the interval
    person_years_above DOUBLE NOT NULL,  -- Tx: years that they live from this age on
    life_expectancy DOUBLE NOT NULL  -- ex: mean years of life left at this age
);  -- Period life tables by the Human Mortality Database's Methods Protocol, version 6

CREATE TABLE store.balance (
    country VARCHAR NOT NULL,  -- HMD code of the population
    year INTEGER NOT NULL,  -- Calendar year
    population_start DOUBLE,  -- Persons on 1 January; here and below, null where unknown
    births DOUBLE,  -- Live births in the year
    deaths DOUBLE,  -- Deaths in the year
    net_migration DOUBLE,  -- The change that births and deaths leave unexplained; null in the year of a break
    adjustment DOUBLE,  -- In the year of a break, that unexplained change, migration included; else 0
    population_end DOUBLE,  -- Persons on the next 1 January: start + births - deaths + net migration + adjustment
    person_years DOUBLE,  -- Exposure in the year, or else the mean of the two populations
    crude_birth_rate DOUBLE,  -- Births per person-year
    crude_death_rate DOUBLE,  -- Deaths per person-year
    crude_migration_rate DOUBLE,  -- Net migration per person-year; null in the year of a break
    crude_growth_rate DOUBLE,  -- Change in population per person-year; null in the year of a break
    births_estimated BOOLEAN NOT NULL,  -- True where births are not counted, but fertility rates times women's exposure
    has_break BOOLEAN NOT NULL  -- True if the year is in `breaks`: a change of border, a census or a change of source
);  -- The balancing equation and crude rates of each observed year, both sexes together

CREATE TABLE store.stable_populations (
    country VARCHAR NOT NULL,  -- HMD code of the population
    sex VARCHAR NOT NULL,  -- female or male
    year INTEGER NOT NULL,  -- The calendar year whose rates are held fixed
    age INTEGER NOT NULL,  -- Completed years of age; 110 holds those above it
    stable_share DOUBLE,  -- Share of the stable population, both sexes summing to 1; null where the NRR is 0
    stationary_share DOUBLE NOT NULL,  -- Share of the stationary population, both sexes summing to 1
    stable_equivalent DOUBLE,  -- Persons on 1 January in the stable population with the same long-run births
    stationary_population DOUBLE  -- Persons in the long run if fertility were scaled at once to an NRR of 1
);  -- What each year's rates lead to with no migration, by sex and age; persons are null without a population

CREATE TABLE store.decompositions (
    country VARCHAR NOT NULL,  -- HMD code of the population
    from_sex VARCHAR NOT NULL,  -- The sex compared from: female, male or total
    from_year INTEGER NOT NULL,  -- The year compared from
    sex VARCHAR NOT NULL,  -- The sex compared to
    year INTEGER NOT NULL,  -- The year compared to
    method VARCHAR NOT NULL,  -- kitagawa for the crude death rate; arriaga or vaupel_canudas_romo for life expectancy
    component VARCHAR NOT NULL,  -- rates or composition; age; level, covariance or remainder
    age INTEGER,  -- Completed years of age for arriaga; else null
    value DOUBLE NOT NULL  -- This part of the whole difference, in deaths per person-year or in years of life
);  -- Differences between decades and between the sexes; the values of one comparison and method add up to it
