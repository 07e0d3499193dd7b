-- What the forecasting models store beside their coefficients.
CREATE TABLE store.trends (
    country VARCHAR NOT NULL,  -- HMD code of the population; empty for the pool of the leading ones
    model VARCHAR NOT NULL,  -- pooled_trend, followed by the name of the scenario if it was refitted for one
    origin INTEGER,  -- The origin of the backtest that it serves; null for a projection
    last_year INTEGER NOT NULL,  -- Last calendar year that counts
    level DOUBLE NOT NULL,  -- Women's life expectancy at birth in that year, less passing disturbances
    pace DOUBLE NOT NULL  -- Its yearly gain over the last 20 years; in the pool, shrunk to the prior
);  -- Each population's progress in life expectancy, and the pool's, towards which the default forecast moves it

CREATE TABLE store.residuals (
    fit_id VARCHAR NOT NULL,  -- The fit, in `fits`
    country VARCHAR NOT NULL,  -- HMD code of the population
    sex VARCHAR NOT NULL,  -- female, male, or total where both are meant
    model VARCHAR NOT NULL,  -- Name of the model
    year INTEGER NOT NULL,  -- Calendar year
    age INTEGER NOT NULL,  -- Completed years of age
    fitted_rate DOUBLE NOT NULL,  -- Fitted deaths per person-year
    residual DOUBLE NOT NULL  -- Deviance residual over the root of the dispersion; positive where more died than fitted
);  -- Residuals of the age-period-cohort models, for each cell with a positive weight
