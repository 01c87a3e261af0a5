export default `
-- A session is a signed cookie, so only its early end is stored.
CREATE TABLE ended_sessions (
  cookie_hash text PRIMARY KEY,
  expires_at timestamptz NOT NULL
);
`;
