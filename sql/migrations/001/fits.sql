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
    year INTEGER NOT NULL,  -- Calendar year; populations stand on 1 January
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
