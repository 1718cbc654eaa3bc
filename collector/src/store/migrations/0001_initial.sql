-- Times are Unix milliseconds, durations nanoseconds, shares from 0 to 1.

-- Where results come from: one row for each state in which a node has been seen.
CREATE TABLE origins (
    id       INTEGER PRIMARY KEY,
    node     TEXT NOT NULL,
    platform TEXT NOT NULL,
    source   TEXT NOT NULL CHECK (source IN ('measured', 'imported')),
    labels   TEXT NOT NULL, -- a JSON object
    host     TEXT NOT NULL, -- a JSON object
    UNIQUE (node, platform, source, labels, host)
) STRICT;

-- One row for each result, with its latency if it has one. Exactly one of crypto, rtt and gaps has the rest.
CREATE TABLE results (
    seq         INTEGER PRIMARY KEY,
    id          TEXT NOT NULL UNIQUE,
    origin      INTEGER NOT NULL REFERENCES origins,
    campaign    TEXT,
    run         INTEGER NOT NULL,
    time_ms     INTEGER NOT NULL,
    collected   INTEGER NOT NULL, -- 1 if an agent or a pull brought it: then no removal of an import takes it away
    samples     INTEGER,
    mean_ns     REAL,
    min_ns      REAL,
    max_ns      REAL,
    sd_ns       REAL, -- this and the next three: only where there is no histogram
    p50_ns      REAL,
    p99_ns      REAL,
    assumed_cv  REAL,
    squares_ns2 REAL, -- the sum of squared deviations from the mean, beside a histogram
    histogram   BLOB  -- HdrHistogram's uncompressed V2 encoding, three significant digits
) STRICT;
CREATE INDEX results_by_campaign ON results (campaign, time_ms);
CREATE INDEX results_by_origin ON results (origin);

CREATE TABLE crypto (
    result           INTEGER PRIMARY KEY REFERENCES results ON DELETE CASCADE,
    provider         TEXT NOT NULL,
    build            TEXT NOT NULL,
    algorithm        TEXT NOT NULL,
    operation        TEXT NOT NULL,
    message_bytes    INTEGER,
    concurrency      INTEGER NOT NULL,
    pace_per_second  INTEGER,
    per_second       REAL,
    public_key_bytes INTEGER,
    secret_key_bytes INTEGER,
    signature_bytes  INTEGER,
    ciphertext_bytes INTEGER,
    steal_share      REAL,
    throttled_share  REAL,
    contended_share  REAL,
    late_share       REAL,
    vector_code      INTEGER
) STRICT;

CREATE TABLE rtt (
    result        INTEGER PRIMARY KEY REFERENCES results ON DELETE CASCADE,
    target        TEXT NOT NULL,
    target_labels TEXT NOT NULL, -- a JSON object
    address       TEXT NOT NULL,
    sent          INTEGER,
    received      INTEGER,
    duplicates    INTEGER
) STRICT;

CREATE TABLE gaps (
    result  INTEGER PRIMARY KEY REFERENCES results ON DELETE CASCADE,
    subject TEXT NOT NULL,
    reason  TEXT NOT NULL,
    remedy  TEXT NOT NULL
) STRICT;

CREATE TABLE imports (
    id      TEXT PRIMARY KEY,
    file    TEXT NOT NULL,
    format  TEXT NOT NULL,
    time_ms INTEGER NOT NULL
) STRICT;

-- Two imports can hold the same result, as overlapping exports do.
CREATE TABLE import_results (
    import TEXT NOT NULL REFERENCES imports ON DELETE CASCADE,
    result INTEGER NOT NULL REFERENCES results,
    PRIMARY KEY (import, result)
) STRICT, WITHOUT ROWID;
CREATE INDEX import_results_by_result ON import_results (result);

-- A step's results are committed together with its row here, so a step that is delivered again is known.
CREATE TABLE steps (
    campaign TEXT NOT NULL,
    node     TEXT NOT NULL,
    step     INTEGER NOT NULL,
    PRIMARY KEY (campaign, node, step)
) STRICT, WITHOUT ROWID;

CREATE TABLE tokens (
    secret_sha256 TEXT PRIMARY KEY,
    expires_ms    INTEGER NOT NULL,
    uses_left     INTEGER -- NULL: any number
) STRICT;

-- The nodes and operators whose keys have been certified.
CREATE TABLE members (
    key_sha256  TEXT PRIMARY KEY,
    role        TEXT NOT NULL CHECK (role IN ('node', 'operator')),
    name        TEXT NOT NULL,
    enrolled_ms INTEGER NOT NULL,
    revoked_ms  INTEGER,
    seen_ms     INTEGER,
    address     TEXT, -- where peers ping the node
    hello       BLOB  -- its latest pqmesh.v1.Hello
) STRICT;
CREATE UNIQUE INDEX members_by_name ON members (role, name) WHERE revoked_ms IS NULL;

CREATE TABLE campaigns (
    id         TEXT PRIMARY KEY,
    created_ms INTEGER NOT NULL,
    plan       BLOB NOT NULL, -- a pqmesh.v1.Plan
    ended_ms   INTEGER,
    cancelled  INTEGER NOT NULL DEFAULT 0
) STRICT;

CREATE TABLE assignments (
    campaign TEXT NOT NULL REFERENCES campaigns,
    node     TEXT NOT NULL,
    steps    BLOB NOT NULL, -- a pqmesh.v1.Assignment
    given_up TEXT,          -- why the campaign stopped waiting for this node
    PRIMARY KEY (campaign, node)
) STRICT;
