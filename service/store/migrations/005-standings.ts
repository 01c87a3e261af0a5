// Only adds, so that replicas of the release before go on working during a rollout.
export default `
-- One row. Shared time is this server's wall time plus the offset, and has once been as late as "latest".
CREATE TABLE shared_clock (id boolean PRIMARY KEY DEFAULT true CHECK (id), offset_ms float8 NOT NULL, latest timestamptz);
INSERT INTO shared_clock (offset_ms) VALUES (0);
UPDATE lanes SET last_sent_at = least(last_sent_at, now()) WHERE last_sent_at > now();
UPDATE lanes SET last_attempt_at = now(), claimed_until = NULL WHERE last_attempt_at > now();

ALTER TABLE replicas
  -- Shared time, as are the times of lanes and transports from now on.
  ADD renewed_at timestamptz,
  -- The troubles that it has, and whether its silence can be trusted.
  ADD report jsonb;

ALTER TABLE silences ADD lasts_until timestamptz;

-- An incident is settled once it is over and nothing more is owed to anyone. Until then some replica looks after it.
ALTER TABLE incidents ADD settled boolean NOT NULL DEFAULT true;
ALTER TABLE incidents ALTER settled SET DEFAULT false;
UPDATE incidents i SET settled = false
WHERE closed_at IS NULL OR id IN (SELECT incident_id FROM outbox WHERE status IN ('pending', 'sending'));
UPDATE incidents SET closed_at = now(), close_reason = 'recovered'
WHERE closed_at IS NULL AND starts_with(test, 'watchpost:mail:');
UPDATE incidents SET body = jsonb_build_object('alertingSince', body->'openedAt') || body
WHERE NOT settled AND starts_with(test, 'watchpost:');
CREATE INDEX incidents_unsettled ON incidents (test) WHERE NOT settled;

-- A stray is now a second open incident of its test, whose end is still owed to those who were told of it.
UPDATE incidents SET stray = false WHERE stray;
DROP INDEX incidents_open;
CREATE UNIQUE INDEX incidents_open ON incidents (test) WHERE closed_at IS NULL AND NOT stray;
CREATE INDEX incidents_ongoing ON incidents (test) WHERE closed_at IS NULL;

ALTER TABLE outbox
  ADD party text,
  ADD version integer NOT NULL DEFAULT 0,
  -- Both in shared time.
  ADD queued_at timestamptz,
  ADD last_attempt_at timestamptz,
  ADD tries integer NOT NULL DEFAULT 0,
  ADD refusals integer NOT NULL DEFAULT 0,
  ADD bounced boolean NOT NULL DEFAULT false,
  ADD problem text,
  -- What the mail provider said when it reported a delay that has not ended.
  ADD delay text;
UPDATE outbox o SET tries = 1, last_attempt_at = least(d.attempted_at, now()),
  refusals = (o.status = 'failed' AND d.status <> 'sent')::integer, bounced = o.status = 'failed' AND d.status = 'sent',
  problem = CASE WHEN o.status = 'failed' OR o.diverted AND o.status <> 'sent' THEN coalesce(d.detail, 'it is stuck') END
FROM deliveries d, incidents i WHERE d.id = o.delivery_id AND i.id = o.incident_id AND NOT i.settled;
CREATE INDEX outbox_delayed ON outbox (delivery_id) WHERE delay IS NOT NULL;
`;
