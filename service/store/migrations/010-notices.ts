export default `
-- What people write for the status page.
CREATE TABLE status_notices (
  id uuid PRIMARY KEY DEFAULT gen_random_uuid(),
  title text NOT NULL,
  -- By id, so that a notice stays with a test that is renamed. Empty if it is about no test in particular.
  test_ids integer[] NOT NULL,
  created_at timestamptz NOT NULL,
  resolved_at timestamptz,
  -- Newest first, and never empty.
  updates jsonb NOT NULL
);
CREATE INDEX ON status_notices (created_at, id);
`;
