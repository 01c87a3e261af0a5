// Only adds, so that replicas of the release before go on working during a rollout.
export default `
-- The last few of each heartbeat.
CREATE TABLE pings (
  id bigint GENERATED ALWAYS AS IDENTITY,
  token_hash text REFERENCES heartbeats ON DELETE CASCADE,
  at timestamptz NOT NULL,
  kind text NOT NULL,
  text text NOT NULL,
  -- Since the start before it.
  ran_ms double precision,
  -- A failure that has not yet failed the test often enough to alert.
  unheeded boolean NOT NULL,
  PRIMARY KEY (token_hash, id)
);
CREATE INDEX pings_unheeded ON pings (token_hash) WHERE unheeded;
`;
