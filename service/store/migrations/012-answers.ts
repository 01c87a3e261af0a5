export default `
-- What a server said that may be asked only seldom, such as a domain's registry.
CREATE TABLE kept_answers (
  question_hash text PRIMARY KEY,
  answer text NOT NULL,
  kept_at timestamptz NOT NULL
);
`;
