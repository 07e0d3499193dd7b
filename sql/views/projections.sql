CREATE OR REPLACE VIEW projected_balance AS  -- The balancing equation and crude rates of each projected year, as means over the paths; quantiles are in `projections`
WITH terms AS (
  SELECT country, scenario, sex, year,
      max(mean) FILTER (indicator = 'population') AS population,
      max(mean) FILTER (indicator = 'births') AS births,
      max(mean) FILTER (indicator = 'deaths') AS deaths,
      max(mean) FILTER (indicator = 'net_migration') AS net_migration
  FROM projections
  GROUP BY country, scenario, sex, year
)
SELECT
    own.country,  -- HMD code of the population
    own.scenario,  -- baseline, or the name of a scenario
    own.sex,  -- female, male, or total for both
    own.year,  -- Calendar year
    own.population AS population_start,  -- Persons on 1 January
    own.births,  -- Live births in the year
    own.deaths,  -- Deaths in the year
    own.net_migration,  -- Arrivals less departures, after emigration is cut to the persons there are
    later.population AS population_end,  -- Persons on the next 1 January: start + births - deaths + net migration
    (population_start + population_end) / 2 AS person_years,  -- The mean of the two populations
    own.births / nullif(person_years, 0) AS crude_birth_rate,  -- Births per person-year; null if no one is alive
    own.deaths / nullif(person_years, 0) AS crude_death_rate,  -- Deaths per person-year
    own.net_migration / nullif(person_years, 0) AS crude_migration_rate,  -- Net migration per person-year
    (population_end - population_start) / nullif(person_years, 0) AS crude_growth_rate  -- Change in population per person-year
FROM terms AS own
JOIN terms AS later
  ON later.country = own.country AND later.scenario = own.scenario AND later.sex = own.sex AND later.year = own.year + 1
WHERE own.births IS NOT NULL;

CREATE OR REPLACE VIEW official_comparison AS  -- Each scenario's total population beside the statistical office's own projection, in the years that both have
WITH official AS (
  SELECT country, source, variant, year, sum(persons) AS persons
  FROM official_projections
  GROUP BY country, source, variant, year
  HAVING count(DISTINCT sex) = 2 OR min(sex) = 'total'
)
SELECT
    ours.country,  -- HMD code of the population
    ours.scenario,  -- baseline, or the name of a scenario
    official.source,  -- Provider of the official projection
    official.variant,  -- The provider's table, then its name for the variant if it has several
    ours.year,  -- The counts stand on 1 January of this year
    official.persons AS official,  -- The official number of persons, both sexes and all ages
    ours.mean,  -- Our mean
    ours.p025,  -- Our 2.5% quantile
    ours.p10,  -- Our 10% quantile
    ours.p90,  -- Our 90% quantile
    ours.p975,  -- Our 97.5% quantile
    ours.mean / nullif(official.persons, 0) - 1 AS difference  -- Our mean relative to the official number; 0.01 is 1% more
FROM projections AS ours
JOIN official ON official.country = ours.country AND official.year = ours.year
WHERE ours.indicator = 'population' AND ours.sex = 'total';
