CREATE OR REPLACE VIEW scoreboard AS  -- Scores of the latest backtest by indicator, model and horizon, over all countries, sexes and origins
WITH scaled AS (
  SELECT *, CASE WHEN indicator = 'population' THEN nullif(observed, 0) / 100 ELSE 1 END AS divisor
  FROM backtests
), grouped AS (
  SELECT * REPLACE (CASE WHEN indicator LIKE 'log_death_rate%' THEN 'log_death_rate' ELSE indicator END AS indicator)
  FROM scaled
)
SELECT
    indicator,  -- Name of the measure; log_death_rate holds all age groups
    model,  -- Name of the model; default is whatever the nightly projection uses
    horizon,  -- Years ahead
    CASE indicator WHEN 'population' THEN 'percent' WHEN 'tfr' THEN 'children' WHEN 'log_death_rate' THEN 'log' ELSE 'years' END AS unit,  -- Of the errors and the CRPS; populations are in percent of the outcome
    count(*) AS forecasts,  -- Number of forecasts scored; models compare fairly where it is the same
    avg(abs(p50 - observed) / divisor) AS mean_absolute_error,  -- Of the median forecast
    avg((p50 - observed) / divisor) AS bias,  -- Mean of the median forecast less the outcome
    avg(CAST(observed BETWEEN p10 AND p90 AS INTEGER)) AS coverage_80,  -- Share of outcomes within the 80% interval
    avg(CAST(observed BETWEEN p025 AND p975 AS INTEGER)) AS coverage_95,  -- Share of outcomes within the 95% interval
    avg(crps / divisor) AS crps  -- Mean continuous ranked probability score, which punishes both misses and width
FROM grouped
GROUP BY indicator, model, horizon;

CREATE OR REPLACE VIEW information_criteria AS  -- AIC and BIC of each fit with a likelihood; lower is better, among fits to the same cells with the same link
SELECT
    fit_id,  -- The fit, in `fits`
    country,  -- HMD code of the population
    sex,  -- female, male, or total where both are meant
    model,  -- Name of the model
    observations,  -- Number of cells fitted
    parameters,  -- Number of free parameters
    2 * parameters - 2 * log_likelihood AS aic,  -- Akaike's information criterion
    ln(observations) * parameters - 2 * log_likelihood AS bic  -- The Bayesian information criterion
FROM fits
WHERE log_likelihood IS NOT NULL;
