// Only adds, so that replicas of the release before go on working during a rollout.
export default `
-- The last rename that this test has been through, so that none is carried out twice.
ALTER TABLE tests ADD renamed_from text;

ALTER TABLE heartbeats ADD paused boolean NOT NULL DEFAULT false, ADD resumed_at timestamptz;
`;
