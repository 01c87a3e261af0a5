// Only adds, so that replicas of the release before go on working during a rollout.
export default `
-- A row whenever a test's verdict changes. The last one holds until the "stands_until" of the test's latest result.
CREATE TABLE verdicts (at timestamptz, test_id integer, verdict text NOT NULL, PRIMARY KEY (test_id, at));
CREATE INDEX ON verdicts (at);
ALTER TABLE latest_results ADD stands_until timestamptz;

-- The times in which a maintenance window was open, which outlast its entry in the config.
CREATE TABLE maintenance_periods (
  name text NOT NULL,
  test_ids integer[] NOT NULL,
  began_at timestamptz NOT NULL,
  ended_at timestamptz NOT NULL
);
CREATE INDEX ON maintenance_periods (ended_at);

-- Of the runs that an earlier release stored, only counts are known. These columns count the others.
ALTER TABLE result_batches ADD timed boolean NOT NULL DEFAULT false;
ALTER TABLE hourly_results ADD timed_passed integer NOT NULL DEFAULT 0, ADD timed_failed integer NOT NULL DEFAULT 0;
ALTER TABLE daily_results ADD timed_passed integer NOT NULL DEFAULT 0, ADD timed_failed integer NOT NULL DEFAULT 0;
`;
