-- What an agent timed over TCP. Both are NULL for ICMP echoes, and for another tool's round trips.
ALTER TABLE rtt ADD COLUMN exchange TEXT;
ALTER TABLE rtt ADD COLUMN payload_bytes INTEGER;
