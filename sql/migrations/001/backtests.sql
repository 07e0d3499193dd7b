-- Backtests.
CREATE TABLE store.backtests (
    country VARCHAR NOT NULL,  -- HMD code of the population
    sex VARCHAR NOT NULL,  -- female, male, or total where both are meant
    model VARCHAR NOT NULL,  -- Name of the model; default is whatever the nightly projection uses
    origin INTEGER NOT NULL,  -- Last year whose data the forecast saw
    horizon INTEGER NOT NULL,  -- Years ahead: year less origin
    year INTEGER NOT NULL,  -- Calendar year forecast; populations stand on 1 January
    indicator VARCHAR NOT NULL,  -- life_expectancy, life_expectancy_65, tfr, population, or log_death_rate_X for the age group that starts at X
    observed DOUBLE NOT NULL,  -- The outcome
    mean DOUBLE NOT NULL,  -- Mean over the paths
    p025 DOUBLE NOT NULL,  -- 2.5% quantile over the paths
    p05 DOUBLE NOT NULL,  -- 5% quantile
    p10 DOUBLE NOT NULL,  -- 10% quantile
    p50 DOUBLE NOT NULL,  -- Median
    p90 DOUBLE NOT NULL,  -- 90% quantile
    p95 DOUBLE NOT NULL,  -- 95% quantile
    p975 DOUBLE NOT NULL,  -- 97.5% quantile
    crps DOUBLE NOT NULL  -- Continuous ranked probability score of the paths, in the indicator's units; lower is better
);  -- Forecasts from past origins, each beside its outcome, from the latest `cohortflow backtest`
