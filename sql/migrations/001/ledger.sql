-- The bookkeeping. A result's rows are written once; a state lists the results in force; a run points to a state.
CREATE TABLE ledger.format (version INTEGER NOT NULL, views_digest VARCHAR NOT NULL);
INSERT INTO ledger.format VALUES (0, '');

CREATE TABLE ledger.runs (
    run_id INTEGER NOT NULL,
    state_id VARCHAR NOT NULL,
    changed BOOLEAN NOT NULL,
    command VARCHAR NOT NULL,
    started_at TIMESTAMP NOT NULL,
    finished_at TIMESTAMP NOT NULL,
    status VARCHAR NOT NULL,
    message VARCHAR NOT NULL,
    flow_run_id VARCHAR,
    code_version VARCHAR NOT NULL,
    settings_id VARCHAR NOT NULL
);

CREATE TABLE ledger.settings (settings_id VARCHAR NOT NULL, settings VARCHAR NOT NULL);

CREATE TABLE ledger.results (
    result_no INTEGER NOT NULL,  -- rises with time, so that a scan for one result skips all other row groups
    result_id VARCHAR NOT NULL,
    country VARCHAR NOT NULL,
    digests VARCHAR NOT NULL,  -- JSON: the digest of each table that has rows
    left_out VARCHAR,
    options VARCHAR NOT NULL,
    run_id INTEGER NOT NULL,
    code_version VARCHAR NOT NULL,
    settings_id VARCHAR NOT NULL
);

CREATE TABLE ledger.nodes (
    state_id VARCHAR NOT NULL,
    step VARCHAR NOT NULL,
    stage VARCHAR NOT NULL,
    country VARCHAR NOT NULL,
    result_id VARCHAR,
    status VARCHAR NOT NULL,
    note VARCHAR,
    inputs VARCHAR[] NOT NULL,
    input_steps VARCHAR[] NOT NULL,
    snapshots VARCHAR[] NOT NULL,
    made_with VARCHAR
);

CREATE TABLE ledger.snapshots (
    snapshot_id VARCHAR NOT NULL,
    reading_id VARCHAR NOT NULL,  -- digest of the name, hints and code that it was read with
    name VARCHAR NOT NULL,
    origin VARCHAR NOT NULL,
    source VARCHAR NOT NULL,
    licence VARCHAR NOT NULL,
    citation VARCHAR NOT NULL,
    retrieved_at TIMESTAMP NOT NULL,
    bytes BIGINT NOT NULL
);

CREATE TABLE ledger.extracts (
    snapshot_id VARCHAR NOT NULL,
    position INTEGER NOT NULL,
    provider VARCHAR NOT NULL,
    provider_table VARCHAR NOT NULL,
    country VARCHAR NOT NULL,
    dataset VARCHAR NOT NULL,
    released DATE,
    traits VARCHAR[] NOT NULL,
    cells_digest VARCHAR NOT NULL,
    cells_no INTEGER NOT NULL  -- extracts with the same cells share them
);

CREATE TABLE ledger.cells (
    cells_no INTEGER NOT NULL,
    sex VARCHAR,
    year INTEGER,
    year_span INTEGER,
    month INTEGER,
    age INTEGER,
    age_span INTEGER,
    open_age BOOLEAN,
    unknown_age BOOLEAN,
    cohort INTEGER,
    old_territory BOOLEAN,
    variant VARCHAR,
    is_sum BOOLEAN,
    value DOUBLE
);

CREATE TABLE ledger.sources (
    provider VARCHAR NOT NULL,
    country VARCHAR NOT NULL,
    ok BOOLEAN NOT NULL,
    message VARCHAR NOT NULL,
    last_success TIMESTAMP
);

CREATE TABLE ledger.decisions (
    decided_at TIMESTAMP NOT NULL,
    kind VARCHAR NOT NULL,
    subject VARCHAR NOT NULL,
    reason VARCHAR NOT NULL,
    steward VARCHAR NOT NULL
);

CREATE TABLE ledger.moves (
    run_id INTEGER NOT NULL,
    country VARCHAR NOT NULL,
    year INTEGER NOT NULL,
    part VARCHAR NOT NULL,
    persons DOUBLE NOT NULL
);

CREATE TABLE store.notes (
    country VARCHAR NOT NULL,  -- HMD code of the population
    note VARCHAR NOT NULL  -- The remark
);  -- What a step wants its readers to know, such as an input that it lacked
