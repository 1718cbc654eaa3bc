-- What an agent timed over TCP. Both are NULL for ICMP echoes, and for another tool's round trips.
ALTER TABLE rtt ADD COLUMN exchange TEXT;
ALTER TABLE rtt ADD COLUMN payload_bytes INTEGER;

-- A fourth kind of result, beside crypto, rtt and gaps.
CREATE TABLE rehearsals (
    result INTEGER PRIMARY KEY REFERENCES results ON DELETE CASCADE,
    part   TEXT NOT NULL -- one node's part, as the JSON of an export
) STRICT;
