-- Projections.
CREATE TABLE store.projections (
    country VARCHAR NOT NULL,  -- HMD code of the population
    scenario VARCHAR NOT NULL,  -- baseline, or the name of a scenario in the settings or of one of its variants
    indicator VARCHAR NOT NULL,  -- Name of the measure, such as population, births, life_expectancy, tfr or old_age_dependency
    sex VARCHAR NOT NULL,  -- female, male, or total where both are meant
    year INTEGER NOT NULL,  -- Calendar year; populations stand on 1 January; for a cohort, the year in which it is born or has the age named
    mean DOUBLE NOT NULL,  -- Mean over the paths; in a scenario that is not stochastic, all statistics are its one path
    p025 DOUBLE NOT NULL,  -- 2.5% quantile over the paths
    p05 DOUBLE NOT NULL,  -- 5% quantile
    p10 DOUBLE NOT NULL,  -- 10% quantile
    p50 DOUBLE NOT NULL,  -- Median
    p90 DOUBLE NOT NULL,  -- 90% quantile
    p95 DOUBLE NOT NULL,  -- 95% quantile
    p975 DOUBLE NOT NULL  -- 97.5% quantile
);  -- Projected summary measures, each computed on every path before its quantiles are taken

CREATE TABLE store.projected_population (
    country VARCHAR NOT NULL,  -- HMD code of the population
    scenario VARCHAR NOT NULL,  -- baseline, or the name of a scenario in the settings or of one of its variants
    sex VARCHAR NOT NULL,  -- female, male, or total for both; filter on it before adding
    year INTEGER NOT NULL,  -- The count stands on 1 January of this year; the first is the observed base
    age INTEGER NOT NULL,  -- Completed years of age; 110 is 110 and above
    mean DOUBLE NOT NULL,  -- Mean over the paths; in a scenario that is not stochastic, all statistics are its one path
    p025 DOUBLE NOT NULL,  -- 2.5% quantile over the paths
    p05 DOUBLE NOT NULL,  -- 5% quantile
    p10 DOUBLE NOT NULL,  -- 10% quantile
    p50 DOUBLE NOT NULL,  -- Median
    p90 DOUBLE NOT NULL,  -- 90% quantile
    p95 DOUBLE NOT NULL,  -- 95% quantile
    p975 DOUBLE NOT NULL  -- 97.5% quantile
);  -- Projected persons by sex and single age. Means add up, quantiles do not: those of totals are in `projections`

CREATE TABLE store.projected_mortality (
    country VARCHAR NOT NULL,  -- HMD code of the population
    scenario VARCHAR NOT NULL,  -- baseline, or the name of a scenario in the settings or of one of its variants
    sex VARCHAR NOT NULL,  -- female or male; total only where the source has no sexes
    year INTEGER NOT NULL,  -- Calendar year, from the first after the observed rates
    age INTEGER NOT NULL,  -- Completed years of age; 110 is 110 and above
    rate DOUBLE NOT NULL  -- Deaths per person-year
);  -- Projected death rates on the central path, which has no shocks

CREATE TABLE store.projected_fertility (
    country VARCHAR NOT NULL,  -- HMD code of the population
    scenario VARCHAR NOT NULL,  -- baseline, or the name of a scenario in the settings or of one of its variants
    year INTEGER NOT NULL,  -- Calendar year, from the first after the observed rates
    age INTEGER NOT NULL,  -- Mother's completed years of age
    rate DOUBLE NOT NULL  -- Births per woman-year
);  -- Projected fertility rates on the central path, which has no shocks

CREATE TABLE store.cohort_life_tables (
    country VARCHAR NOT NULL,  -- HMD code of the population
    scenario VARCHAR NOT NULL,  -- baseline, or the name of a scenario in the settings or of one of its variants
    sex VARCHAR NOT NULL,  -- female or male; total only where the source has no sexes
    cohort INTEGER NOT NULL,  -- Year of birth; the rate at age x is that of the calendar year cohort + x
    age INTEGER NOT NULL,  -- Exact age at the start of the interval; 110 is 110 and above
    projected BOOLEAN NOT NULL,  -- True where the rate is projected, false where it was observed
    mx DOUBLE NOT NULL,  -- Deaths per person-year
    qx DOUBLE NOT NULL,  -- Probability of dying in the interval
    survivors DOUBLE NOT NULL,  -- Number alive at this age, of 100,000 at the first age of the cohort's table
    life_expectancy DOUBLE NOT NULL  -- Mean years of life left at this age
);  -- Life tables of birth cohorts, from observed rates and then the central path, followed to extinction; quantiles are in `cohort_life_table_quantiles`

CREATE TABLE store.cohort_life_table_quantiles (
    country VARCHAR NOT NULL,  -- HMD code of the population
    scenario VARCHAR NOT NULL,  -- baseline, or the name of a scenario in the settings or of one of its variants
    indicator VARCHAR NOT NULL,  -- survivors, of 100,000 at the cohort's first age in `cohort_life_tables`; or life_expectancy, the mean years of life left
    sex VARCHAR NOT NULL,  -- female or male; total only where the source has no sexes
    cohort INTEGER NOT NULL,  -- Year of birth, a multiple of 5; the rate at age x is that of the calendar year cohort + x
    age INTEGER NOT NULL,  -- Exact age, a multiple of 5 up to 110
    mean DOUBLE NOT NULL,  -- Mean over the paths; in a scenario that is not stochastic, all statistics are its one path
    p025 DOUBLE NOT NULL,  -- 2.5% quantile over the paths
    p05 DOUBLE NOT NULL,  -- 5% quantile
    p10 DOUBLE NOT NULL,  -- 10% quantile
    p50 DOUBLE NOT NULL,  -- Median
    p90 DOUBLE NOT NULL,  -- 90% quantile
    p95 DOUBLE NOT NULL,  -- 95% quantile
    p975 DOUBLE NOT NULL  -- 97.5% quantile
);  -- Survivors and remaining life expectancy from each path's own cohort life table, at every fifth age of every fifth cohort that is not extinct when the observed rates end
