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
    deviance DOUBLE,  -- Deviance of the fit: Poisson for models of deaths, else the residual sum of squares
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
