export default `
-- One row: the time by which things expire. See believed-time.ts.
CREATE TABLE believed_time (
  id boolean PRIMARY KEY DEFAULT true CHECK (id),
  at timestamptz NOT NULL,
  jump_ms double precision NOT NULL DEFAULT 0,
  doubted_ms double precision NOT NULL DEFAULT 0
);
-- Not now(), as the clock may be wrong at this very start.
INSERT INTO believed_time (at)
SELECT coalesce((SELECT max(started_at) FROM latest_results), (SELECT min(applied_at) FROM watchpost_migrations));

-- This used to stay ahead after a step back of the clock, which would now be taken for a new step.
UPDATE heartbeat_listening SET seen_at = now() WHERE seen_at > now();

-- At most one row: the received mail that the bucket last failed to hand over, unless it has handed one over since.
CREATE TABLE unfetched_mail (
  id boolean PRIMARY KEY DEFAULT true CHECK (id),
  bucket text NOT NULL,
  object_key text NOT NULL
);
`;
