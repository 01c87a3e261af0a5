export default `
-- How far each mailbox has been read. Nothing is marked in the mailbox itself, which a person may be reading too.
CREATE TABLE mailboxes (
  name text PRIMARY KEY,
  -- Mail from before this is left alone.
  watched_since timestamptz NOT NULL DEFAULT now(),
  uid_validity bigint NOT NULL DEFAULT 0,
  uid bigint NOT NULL DEFAULT 0,
  -- A replica is reading the next message.
  claimed_until timestamptz
);

-- For the last message that reached an address through a server that reports no deliveries.
CREATE INDEX deliveries_unreported ON deliveries (recipient, attempted_at) WHERE provider_id IS NULL;
`;
