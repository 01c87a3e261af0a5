SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;
SET default_tablespace = '';
SET default_table_access_method = heap;
CREATE TABLE public.believed_time (
    id boolean DEFAULT true NOT NULL,
    at timestamp with time zone NOT NULL,
    jump_ms double precision DEFAULT 0 NOT NULL,
    doubted_ms double precision DEFAULT 0 NOT NULL,
    CONSTRAINT believed_time_id_check CHECK (id)
);
CREATE TABLE public.bouncing_lanes (
    action text NOT NULL,
    recipient text NOT NULL,
    since timestamp with time zone NOT NULL
);
CREATE TABLE public.daily_results (
    period timestamp with time zone NOT NULL,
    total_ms double precision NOT NULL,
    max_ms real,
    test_id integer NOT NULL,
    passed integer NOT NULL,
    failed integer NOT NULL,
    unknown integer NOT NULL,
    timed_passed integer DEFAULT 0 NOT NULL,
    timed_failed integer DEFAULT 0 NOT NULL
)
WITH (fillfactor='45', autovacuum_vacuum_scale_factor='0.05');
CREATE TABLE public.deliveries (
    id text NOT NULL,
    action text NOT NULL,
    recipient text NOT NULL,
    reply_token text NOT NULL,
    status text NOT NULL,
    attempts integer NOT NULL,
    attempted_at timestamp with time zone NOT NULL,
    provider_id text,
    detail text
);
CREATE TABLE public.ended_sessions (
    cookie_hash text NOT NULL,
    expires_at timestamp with time zone NOT NULL
);
CREATE TABLE public.heartbeat_gaps (
    began_at timestamp with time zone NOT NULL,
    ended_at timestamp with time zone NOT NULL
);
CREATE TABLE public.heartbeat_listening (
    id boolean DEFAULT true NOT NULL,
    seen_at timestamp with time zone,
    CONSTRAINT heartbeat_listening_id_check CHECK (id)
);
CREATE TABLE public.heartbeats (
    token_hash text NOT NULL,
    configured_at timestamp with time zone DEFAULT now() NOT NULL,
    registered_at timestamp with time zone DEFAULT now() NOT NULL,
    pinged_at timestamp with time zone,
    failure text,
    paused boolean DEFAULT false NOT NULL,
    resumed_at timestamp with time zone
);
CREATE TABLE public.hourly_results (
    period timestamp with time zone NOT NULL,
    total_ms double precision NOT NULL,
    max_ms real,
    test_id integer NOT NULL,
    passed integer NOT NULL,
    failed integer NOT NULL,
    unknown integer NOT NULL,
    timed_passed integer DEFAULT 0 NOT NULL,
    timed_failed integer DEFAULT 0 NOT NULL
)
WITH (fillfactor='45', autovacuum_vacuum_scale_factor='0.05');
CREATE TABLE public.incidents (
    id uuid NOT NULL,
    test text NOT NULL,
    opened_at timestamp with time zone NOT NULL,
    closed_at timestamp with time zone,
    close_reason text,
    acknowledged_at timestamp with time zone,
    acknowledged_by text,
    stray boolean DEFAULT false NOT NULL,
    body jsonb NOT NULL,
    evidence jsonb,
    settled boolean DEFAULT false NOT NULL
);
CREATE TABLE public.kept_answers (
    question_hash text NOT NULL,
    answer text NOT NULL,
    kept_at timestamp with time zone NOT NULL
);
CREATE TABLE public.lanes (
    action text NOT NULL,
    recipient text NOT NULL,
    version integer DEFAULT 0 NOT NULL,
    claimed_until timestamp with time zone,
    last_sent_at timestamp with time zone,
    last_attempt_at timestamp with time zone,
    failed_attempts integer DEFAULT 0 NOT NULL,
    last_error text,
    last_error_scope text
);
CREATE TABLE public.last_failures (
    started_at timestamp with time zone NOT NULL,
    test_id integer NOT NULL,
    duration_ms real NOT NULL,
    message text,
    failures json NOT NULL
)
WITH (fillfactor='50');
CREATE TABLE public.latest_results (
    started_at timestamp with time zone NOT NULL,
    test_id integer NOT NULL,
    duration_ms real NOT NULL,
    ok boolean,
    message text,
    stands_until timestamp with time zone
)
WITH (fillfactor='50');
CREATE TABLE public.mail_events (
    provider_id text NOT NULL,
    recipient text NOT NULL,
    kind text NOT NULL,
    grade text NOT NULL,
    at timestamp with time zone NOT NULL,
    received_at timestamp with time zone DEFAULT now() NOT NULL,
    delivery_id text,
    reason text,
    detail text,
    sender text,
    subject text,
    awaits_diversion boolean NOT NULL
);
CREATE TABLE public.mailboxes (
    name text NOT NULL,
    watched_since timestamp with time zone DEFAULT now() NOT NULL,
    uid_validity bigint DEFAULT 0 NOT NULL,
    uid bigint DEFAULT 0 NOT NULL,
    claimed_until timestamp with time zone
);
CREATE TABLE public.maintenance_periods (
    name text NOT NULL,
    test_ids integer[] NOT NULL,
    began_at timestamp with time zone NOT NULL,
    ended_at timestamp with time zone NOT NULL
);
CREATE TABLE public.outbox (
    id bigint NOT NULL,
    incident_id uuid NOT NULL,
    action text NOT NULL,
    recipient text NOT NULL,
    kind text NOT NULL,
    sequence integer DEFAULT 0 NOT NULL,
    wants_reminders boolean NOT NULL,
    wants_recovery boolean NOT NULL,
    lapses boolean DEFAULT false NOT NULL,
    fallback_for text,
    status text DEFAULT 'pending'::text NOT NULL,
    created_at timestamp with time zone DEFAULT now() NOT NULL,
    delivery_id text,
    diverted boolean DEFAULT false NOT NULL,
    party text,
    version integer DEFAULT 0 NOT NULL,
    queued_at timestamp with time zone,
    last_attempt_at timestamp with time zone,
    tries integer DEFAULT 0 NOT NULL,
    refusals integer DEFAULT 0 NOT NULL,
    bounced boolean DEFAULT false NOT NULL,
    problem text,
    delay text
);
ALTER TABLE public.outbox ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.outbox_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE public.pings (
    id bigint NOT NULL,
    token_hash text NOT NULL,
    at timestamp with time zone NOT NULL,
    kind text NOT NULL,
    text text NOT NULL,
    ran_ms double precision,
    unheeded boolean NOT NULL
);
ALTER TABLE public.pings ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.pings_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE public.received_mail (
    id text NOT NULL,
    received_at timestamp with time zone NOT NULL,
    sender text NOT NULL,
    recipients text[] NOT NULL,
    subject text NOT NULL,
    verdicts jsonb NOT NULL,
    kind text NOT NULL,
    outcome text NOT NULL,
    bucket text,
    object_key text,
    content bytea
);
CREATE TABLE public.replicas (
    id uuid NOT NULL,
    host text NOT NULL,
    roster jsonb NOT NULL,
    published_at timestamp with time zone NOT NULL,
    seen_at timestamp with time zone NOT NULL,
    renewed_at timestamp with time zone,
    report jsonb
);
CREATE TABLE public.result_batches (
    id bigint NOT NULL,
    stored_at timestamp with time zone DEFAULT now() NOT NULL,
    size integer NOT NULL,
    test_ids integer[] NOT NULL,
    starts timestamp with time zone[] NOT NULL,
    durations real[] NOT NULL,
    outcomes boolean[] NOT NULL,
    messages text[] NOT NULL,
    timed boolean DEFAULT false NOT NULL
);
ALTER TABLE ONLY public.result_batches ALTER COLUMN test_ids SET STATISTICS 0;
ALTER TABLE ONLY public.result_batches ALTER COLUMN test_ids SET STORAGE EXTERNAL;
ALTER TABLE ONLY public.result_batches ALTER COLUMN starts SET STATISTICS 0;
ALTER TABLE ONLY public.result_batches ALTER COLUMN starts SET STORAGE EXTERNAL;
ALTER TABLE ONLY public.result_batches ALTER COLUMN durations SET STATISTICS 0;
ALTER TABLE ONLY public.result_batches ALTER COLUMN durations SET STORAGE EXTERNAL;
ALTER TABLE ONLY public.result_batches ALTER COLUMN outcomes SET STATISTICS 0;
ALTER TABLE ONLY public.result_batches ALTER COLUMN messages SET STATISTICS 0;
ALTER TABLE public.result_batches ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.result_batches_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE public.results (
    hour timestamp with time zone NOT NULL,
    test_id integer NOT NULL,
    starts timestamp with time zone[] NOT NULL,
    durations real[] NOT NULL,
    outcomes boolean[] NOT NULL,
    messages text[] NOT NULL
)
WITH (autovacuum_vacuum_scale_factor='0.05');
ALTER TABLE ONLY public.results ALTER COLUMN starts SET STATISTICS 0;
ALTER TABLE ONLY public.results ALTER COLUMN durations SET STATISTICS 0;
ALTER TABLE ONLY public.results ALTER COLUMN outcomes SET STATISTICS 0;
ALTER TABLE ONLY public.results ALTER COLUMN messages SET STATISTICS 0;
CREATE TABLE public.run_requests (
    test text NOT NULL,
    requested_at timestamp with time zone DEFAULT now() NOT NULL
);
CREATE TABLE public.shared_clock (
    id boolean DEFAULT true NOT NULL,
    offset_ms double precision NOT NULL,
    latest timestamp with time zone,
    CONSTRAINT shared_clock_id_check CHECK (id)
);
CREATE TABLE public.silences (
    id uuid DEFAULT gen_random_uuid() NOT NULL,
    tests text[] NOT NULL,
    tags text[] NOT NULL,
    reason text NOT NULL,
    created_by text NOT NULL,
    created_at timestamp with time zone DEFAULT now() NOT NULL,
    ends_at timestamp with time zone NOT NULL,
    lasts_until timestamp with time zone
);
CREATE TABLE public.status_notices (
    id uuid DEFAULT gen_random_uuid() NOT NULL,
    title text NOT NULL,
    test_ids integer[] NOT NULL,
    created_at timestamp with time zone NOT NULL,
    resolved_at timestamp with time zone,
    updates jsonb NOT NULL
);
CREATE TABLE public.suppression_lifts (
    address text NOT NULL,
    at timestamp with time zone NOT NULL
);
CREATE TABLE public.suppressions (
    address text NOT NULL,
    reason text NOT NULL,
    detail text NOT NULL,
    since timestamp with time zone NOT NULL,
    until timestamp with time zone
);
CREATE TABLE public.tests (
    id integer NOT NULL,
    name text NOT NULL,
    owner uuid,
    streak jsonb,
    registered_at timestamp with time zone DEFAULT now() NOT NULL,
    retired_at timestamp with time zone,
    renamed_from text
);
ALTER TABLE public.tests ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.tests_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE public.transports (
    name text NOT NULL,
    next_send_at timestamp with time zone NOT NULL
);
CREATE TABLE public.unfetched_mail (
    id boolean DEFAULT true NOT NULL,
    bucket text NOT NULL,
    object_key text NOT NULL,
    CONSTRAINT unfetched_mail_id_check CHECK (id)
);
CREATE TABLE public.verdicts (
    at timestamp with time zone NOT NULL,
    test_id integer NOT NULL,
    verdict text NOT NULL
);
CREATE TABLE public.watchpost_migrations (
    version integer NOT NULL,
    applied_at timestamp with time zone NOT NULL
);
INSERT INTO public.believed_time VALUES (true, '2026-12-21 07:37:02.353+00', 0, 0);
INSERT INTO public.deliveries VALUES ('c6295624d7257046eca6d6b2a9380bdc', 'oncall', 'oncall@example.com', '2b47e62c566d3d11f6cb74429d91f222', 'sent', 1, '2026-12-21 07:37:02.6945+00', '0100019a-125ff728-b35f-49b2-87b9-082657f2c783-000000', '250 Ok 0100019a-125ff728-b35f-49b2-87b9-082657f2c783-000000');
INSERT INTO public.deliveries VALUES ('fbc80b0efac437f004feee78dd15bfe5', 'oncall', 'oncall@example.com', 'a33ac13bfb9194cd0bd7266cf0892fe8', 'sent', 1, '2026-12-21 07:37:03.653563+00', '0100019a-8aef3c2a-3d9a-43a3-a1e8-20fffff93556-000000', '250 Ok 0100019a-8aef3c2a-3d9a-43a3-a1e8-20fffff93556-000000');
INSERT INTO public.deliveries VALUES ('553349b6399cb2000042ca0a5ed551b9', 'oncall', 'oncall@example.com', '2668413189b5d2f19af81edbd525bc18', 'sent', 1, '2026-12-21 07:37:03.746388+00', '0100019a-04b5f77d-418c-40f5-a960-d52a0dc8d6a3-000000', '250 Ok 0100019a-04b5f77d-418c-40f5-a960-d52a0dc8d6a3-000000');
INSERT INTO public.heartbeat_listening VALUES (true, '2026-12-21 07:37:04.835681+00');
INSERT INTO public.heartbeats VALUES ('ef640ca7dd1fabdd330db73e173e713e69a9bcbbd35bb5eafddb5bb2a933e372', '2026-12-21 07:37:02.482627+00', '2026-12-21 07:37:02.482627+00', '2026-12-21 07:37:03.825825+00', NULL, false, NULL);
INSERT INTO public.incidents VALUES ('d44e1ad0-116a-4bac-9af7-2fef611193bf', 'waiting', '2026-12-21 07:37:03.947+00', NULL, NULL, NULL, NULL, false, '{"id": "d44e1ad0-116a-4bac-9af7-2fef611193bf", "test": {"name": "waiting", "tags": []}, "cause": "status: expected 2xx, got 503 Service Unavailable", "since": 1797838623940, "message": "status: expected 2xx, got 503 Service Unavailable", "wasHeld": false, "failures": [{"seen": "503 Service Unavailable", "check": "GET http://127.0.0.1:43251/waiting", "place": "status", "message": "status: expected 2xx, got 503 Service Unavailable", "expected": "2xx"}], "flapping": false, "openedAt": 1797838623947, "symptoms": ["GET http://127.0.0.1:43251/waiting\n"], "dependants": [], "alertingSince": 1797838623951, "announcements": []}', '{"content": "GET http://127.0.0.1:43251/waiting\n\n503 Service Unavailable\ndate: Mon, 21 Dec 2026 07:37:03 GMT\nconnection: close\ntransfer-encoding: chunked\n\nout of order", "filename": "response.txt", "contentType": "text/plain; charset=utf-8"}', false);
INSERT INTO public.incidents VALUES ('fdce6381-258b-4384-93e9-3a972e163713', 'recovered', '2026-12-21 07:37:02.647+00', '2026-12-21 07:37:03.624+00', 'recovered', NULL, NULL, false, '{"id": "fdce6381-258b-4384-93e9-3a972e163713", "test": {"name": "recovered", "tags": []}, "cause": "status: expected 2xx, got 503 Service Unavailable", "since": 1797838622621, "endedAt": 1797838623624, "message": "status: expected 2xx, got 503 Service Unavailable", "wasHeld": false, "failures": [{"seen": "503 Service Unavailable", "check": "GET http://127.0.0.1:43251/recovered", "place": "status", "message": "status: expected 2xx, got 503 Service Unavailable", "expected": "2xx"}], "flapping": false, "openedAt": 1797838622647, "symptoms": ["GET http://127.0.0.1:43251/recovered\n"], "dependants": [], "alertingSince": 1797838622650, "announcements": []}', '{"content": "GET http://127.0.0.1:43251/recovered\n\n503 Service Unavailable\ndate: Mon, 21 Dec 2026 07:37:02 GMT\nconnection: close\ntransfer-encoding: chunked\n\nout of order", "filename": "response.txt", "contentType": "text/plain; charset=utf-8"}', true);
INSERT INTO public.incidents VALUES ('0db9049b-f238-4d61-9852-962977cdc145', 'told', '2026-12-21 07:37:03.723+00', NULL, NULL, '2026-12-21 07:37:04.243166+00', 'operator', false, '{"id": "0db9049b-f238-4d61-9852-962977cdc145", "test": {"name": "told", "tags": []}, "cause": "status: expected 2xx, got 503 Service Unavailable", "since": 1797838623720, "message": "status: expected 2xx, got 503 Service Unavailable", "wasHeld": false, "failures": [{"seen": "503 Service Unavailable", "check": "GET http://127.0.0.1:43251/told", "place": "status", "message": "status: expected 2xx, got 503 Service Unavailable", "expected": "2xx"}], "flapping": false, "openedAt": 1797838623723, "symptoms": ["GET http://127.0.0.1:43251/told\n"], "dependants": [], "alertingSince": 1797838623724, "announcements": []}', '{"content": "GET http://127.0.0.1:43251/told\n\n503 Service Unavailable\ndate: Mon, 21 Dec 2026 07:37:03 GMT\nconnection: close\ntransfer-encoding: chunked\n\nout of order", "filename": "response.txt", "contentType": "text/plain; charset=utf-8"}', false);
INSERT INTO public.lanes VALUES ('oncall', 'oncall@example.com', 6, NULL, '2026-12-21 07:37:03.776+00', '2026-12-21 07:37:03.745+00', 0, NULL, NULL);
INSERT INTO public.last_failures VALUES ('2026-12-21 07:37:02.621+00', 2, 25.7, 'status: expected 2xx, got 503 Service Unavailable', '[{"check":"GET http://127.0.0.1:43251/recovered","message":"status: expected 2xx, got 503 Service Unavailable","place":"status","expected":"2xx","seen":"503 Service Unavailable"}]');
INSERT INTO public.last_failures VALUES ('2026-12-21 07:37:04.721+00', 4, 4.6, 'status: expected 2xx, got 503 Service Unavailable', '[{"check":"GET http://127.0.0.1:43251/told","message":"status: expected 2xx, got 503 Service Unavailable","place":"status","expected":"2xx","seen":"503 Service Unavailable"}]');
INSERT INTO public.last_failures VALUES ('2026-12-21 07:37:04.941+00', 5, 10.5, 'status: expected 2xx, got 503 Service Unavailable', '[{"check":"GET http://127.0.0.1:43251/waiting","message":"status: expected 2xx, got 503 Service Unavailable","place":"status","expected":"2xx","seen":"503 Service Unavailable"}]');
INSERT INTO public.latest_results VALUES ('2026-12-21 07:37:05.16+00', 1, 0.2, true, NULL, '2026-12-21 07:37:36.157+00');
INSERT INTO public.latest_results VALUES ('2026-12-21 07:37:04.623+00', 2, 3.8, true, NULL, '2026-12-21 07:37:35.603+00');
INSERT INTO public.latest_results VALUES ('2026-12-21 07:37:05.14+00', 3, 3.7, true, NULL, '2026-12-21 07:37:36.122+00');
INSERT INTO public.latest_results VALUES ('2026-12-21 07:37:04.721+00', 4, 4.6, false, 'status: expected 2xx, got 503 Service Unavailable', '2026-12-21 07:37:35.701+00');
INSERT INTO public.latest_results VALUES ('2026-12-21 07:37:04.941+00', 5, 10.5, false, 'status: expected 2xx, got 503 Service Unavailable', '2026-12-21 07:37:35.928+00');
INSERT INTO public.outbox OVERRIDING SYSTEM VALUE VALUES (1, 'fdce6381-258b-4384-93e9-3a972e163713', 'oncall', 'oncall@example.com', 'failure', 0, true, true, false, NULL, 'sent', '2026-12-21 07:37:02.652+00', 'c6295624d7257046eca6d6b2a9380bdc', false, 'oncall@example.com', 2, '2026-12-21 07:37:02.651+00', '2026-12-21 07:37:02.694+00', 1, 0, false, NULL, NULL);
INSERT INTO public.outbox OVERRIDING SYSTEM VALUE VALUES (2, 'fdce6381-258b-4384-93e9-3a972e163713', 'oncall', 'oncall@example.com', 'recovery', 0, true, true, false, NULL, 'sent', '2026-12-21 07:37:03.625+00', 'fbc80b0efac437f004feee78dd15bfe5', false, 'oncall@example.com', 2, '2026-12-21 07:37:03.624+00', '2026-12-21 07:37:03.652+00', 1, 0, false, NULL, NULL);
INSERT INTO public.outbox OVERRIDING SYSTEM VALUE VALUES (3, '0db9049b-f238-4d61-9852-962977cdc145', 'oncall', 'oncall@example.com', 'failure', 0, true, true, false, NULL, 'sent', '2026-12-21 07:37:03.725+00', '553349b6399cb2000042ca0a5ed551b9', false, 'oncall@example.com', 2, '2026-12-21 07:37:03.724+00', '2026-12-21 07:37:03.745+00', 1, 0, false, NULL, NULL);
INSERT INTO public.outbox OVERRIDING SYSTEM VALUE VALUES (4, 'd44e1ad0-116a-4bac-9af7-2fef611193bf', 'slow', 'slow@example.com', 'failure', 0, true, true, false, NULL, 'pending', '2026-12-21 07:37:03.952+00', NULL, false, 'slow@example.com', 0, '2026-12-21 07:37:03.951+00', NULL, 0, 0, false, NULL, NULL);
INSERT INTO public.pings OVERRIDING SYSTEM VALUE VALUES (1, 'ef640ca7dd1fabdd330db73e173e713e69a9bcbbd35bb5eafddb5bb2a933e372', '2026-12-21 07:37:03.825825+00', 'success', '', NULL, false);
INSERT INTO public.result_batches OVERRIDING SYSTEM VALUE VALUES (1, '2026-12-21 07:37:02.658193+00', 2, '{1,2}', '{"2026-12-21 07:37:02.496+00","2026-12-21 07:37:02.621+00"}', '{0.6,25.7}', '{NULL,f}', '{"waiting for the first ping","status: expected 2xx, got 503 Service Unavailable"}', true);
INSERT INTO public.result_batches OVERRIDING SYSTEM VALUE VALUES (2, '2026-12-21 07:37:02.864246+00', 1, '{4}', '{"2026-12-21 07:37:02.723+00"}', '{4}', '{t}', '{NULL}', true);
INSERT INTO public.result_batches OVERRIDING SYSTEM VALUE VALUES (3, '2026-12-21 07:37:03.628426+00', 4, '{5,3,1,2}', '{"2026-12-21 07:37:02.941+00","2026-12-21 07:37:03.141+00","2026-12-21 07:37:03.16+00","2026-12-21 07:37:03.621+00"}', '{3.9,4,0.2,2.5}', '{t,t,NULL,t}', '{NULL,NULL,"waiting for the first ping",NULL}', true);
INSERT INTO public.result_batches OVERRIDING SYSTEM VALUE VALUES (4, '2026-12-21 07:37:03.726197+00', 1, '{4}', '{"2026-12-21 07:37:03.72+00"}', '{3.1}', '{f}', '{"status: expected 2xx, got 503 Service Unavailable"}', true);
INSERT INTO public.result_batches OVERRIDING SYSTEM VALUE VALUES (5, '2026-12-21 07:37:03.864432+00', 1, '{1}', '{"2026-12-21 07:37:03.833+00"}', '{1.2}', '{t}', '{NULL}', true);
INSERT INTO public.result_batches OVERRIDING SYSTEM VALUE VALUES (6, '2026-12-21 07:37:03.953256+00', 1, '{5}', '{"2026-12-21 07:37:03.94+00"}', '{6.8}', '{f}', '{"status: expected 2xx, got 503 Service Unavailable"}', true);
INSERT INTO public.result_batches OVERRIDING SYSTEM VALUE VALUES (7, '2026-12-21 07:37:04.247821+00', 2, '{3,1}', '{"2026-12-21 07:37:04.14+00","2026-12-21 07:37:04.164+00"}', '{2.6,0.2}', '{t,t}', '{NULL,NULL}', true);
INSERT INTO public.result_batches OVERRIDING SYSTEM VALUE VALUES (8, '2026-12-21 07:37:05.332946+00', 5, '{2,4,5,3,1}', '{"2026-12-21 07:37:04.623+00","2026-12-21 07:37:04.721+00","2026-12-21 07:37:04.941+00","2026-12-21 07:37:05.14+00","2026-12-21 07:37:05.16+00"}', '{3.8,4.6,10.5,3.7,0.2}', '{t,f,f,t,t}', '{NULL,"status: expected 2xx, got 503 Service Unavailable","status: expected 2xx, got 503 Service Unavailable",NULL,NULL}', true);
INSERT INTO public.shared_clock VALUES (true, 0, '2026-12-21 07:37:05.388+00');
INSERT INTO public.silences VALUES ('0fdf124f-7843-41d0-be5e-6ea223d51c0a', '{steady}', '{}', '', 'operator', '2026-12-21 07:37:04.604726+00', '2026-12-21 08:37:04.603+00', '2026-12-21 08:37:04.603+00');
INSERT INTO public.status_notices VALUES ('82d5d2f2-928e-4911-800a-f8e4be246568', 'Orders are slow', '{}', '2026-12-21 07:37:04.883+00', NULL, '[{"at": 1797838624883, "by": "operator", "text": "We are looking into it.", "status": "investigating"}]');
INSERT INTO public.suppressions VALUES ('gone@example.com', 'manual', 'added by root', '2026-12-21 07:37:05.318+00', NULL);
INSERT INTO public.tests OVERRIDING SYSTEM VALUE VALUES (1, 'backup', NULL, NULL, '2026-12-21 07:37:02.214111+00', NULL, NULL);
INSERT INTO public.tests OVERRIDING SYSTEM VALUE VALUES (3, 'steady', NULL, NULL, '2026-12-21 07:37:02.214111+00', NULL, NULL);
INSERT INTO public.tests OVERRIDING SYSTEM VALUE VALUES (2, 'recovered', NULL, '{"passes": 0, "blipsAgo": [], "failures": 0, "warnings": {"passes": 0, "failures": 0, "changesAgo": []}, "changesAgo": []}', '2026-12-21 07:37:02.214111+00', NULL, NULL);
INSERT INTO public.tests OVERRIDING SYSTEM VALUE VALUES (4, 'told', NULL, '{"passes": 0, "failures": 1, "warnings": {"passes": 0, "failures": 0, "changesAgo": []}, "changesAgo": [], "failingSince": 1797838623720}', '2026-12-21 07:37:02.214111+00', NULL, NULL);
INSERT INTO public.tests OVERRIDING SYSTEM VALUE VALUES (5, 'waiting', NULL, '{"passes": 0, "failures": 1, "warnings": {"passes": 0, "failures": 0, "changesAgo": []}, "changesAgo": [], "failingSince": 1797838623940}', '2026-12-21 07:37:02.214111+00', NULL, NULL);
INSERT INTO public.transports VALUES ('smtp', '2026-12-21 07:37:03.742+00');
INSERT INTO public.verdicts VALUES ('2026-12-21 07:37:02.621+00', 2, 'down');
INSERT INTO public.verdicts VALUES ('2026-12-21 07:37:02.496+00', 1, 'unknown');
INSERT INTO public.verdicts VALUES ('2026-12-21 07:37:02.723+00', 4, 'up');
INSERT INTO public.verdicts VALUES ('2026-12-21 07:37:02.941+00', 5, 'up');
INSERT INTO public.verdicts VALUES ('2026-12-21 07:37:03.621+00', 2, 'up');
INSERT INTO public.verdicts VALUES ('2026-12-21 07:37:03.141+00', 3, 'up');
INSERT INTO public.verdicts VALUES ('2026-12-21 07:37:03.72+00', 4, 'down');
INSERT INTO public.verdicts VALUES ('2026-12-21 07:37:03.833+00', 1, 'up');
INSERT INTO public.verdicts VALUES ('2026-12-21 07:37:03.94+00', 5, 'down');
INSERT INTO public.watchpost_migrations VALUES (1, '2026-12-21 07:37:01.915472+00');
INSERT INTO public.watchpost_migrations VALUES (2, '2026-12-21 07:37:01.915472+00');
INSERT INTO public.watchpost_migrations VALUES (3, '2026-12-21 07:37:01.915472+00');
INSERT INTO public.watchpost_migrations VALUES (4, '2026-12-21 07:37:01.915472+00');
INSERT INTO public.watchpost_migrations VALUES (5, '2026-12-21 07:37:01.915472+00');
INSERT INTO public.watchpost_migrations VALUES (6, '2026-12-21 07:37:01.915472+00');
INSERT INTO public.watchpost_migrations VALUES (7, '2026-12-21 07:37:01.915472+00');
INSERT INTO public.watchpost_migrations VALUES (8, '2026-12-21 07:37:01.915472+00');
INSERT INTO public.watchpost_migrations VALUES (9, '2026-12-21 07:37:01.915472+00');
INSERT INTO public.watchpost_migrations VALUES (10, '2026-12-21 07:37:01.915472+00');
INSERT INTO public.watchpost_migrations VALUES (11, '2026-12-21 07:37:01.915472+00');
INSERT INTO public.watchpost_migrations VALUES (12, '2026-12-21 07:37:01.915472+00');
SELECT pg_catalog.setval('public.outbox_id_seq', 4, true);
SELECT pg_catalog.setval('public.pings_id_seq', 1, true);
SELECT pg_catalog.setval('public.result_batches_id_seq', 8, true);
SELECT pg_catalog.setval('public.tests_id_seq', 5, true);
ALTER TABLE ONLY public.believed_time
    ADD CONSTRAINT believed_time_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.bouncing_lanes
    ADD CONSTRAINT bouncing_lanes_pkey PRIMARY KEY (action, recipient);
ALTER TABLE ONLY public.daily_results
    ADD CONSTRAINT daily_results_pkey PRIMARY KEY (test_id, period);
ALTER TABLE ONLY public.deliveries
    ADD CONSTRAINT deliveries_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.deliveries
    ADD CONSTRAINT deliveries_reply_token_key UNIQUE (reply_token);
ALTER TABLE ONLY public.ended_sessions
    ADD CONSTRAINT ended_sessions_pkey PRIMARY KEY (cookie_hash);
ALTER TABLE ONLY public.heartbeat_gaps
    ADD CONSTRAINT heartbeat_gaps_pkey PRIMARY KEY (ended_at);
ALTER TABLE ONLY public.heartbeat_listening
    ADD CONSTRAINT heartbeat_listening_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.heartbeats
    ADD CONSTRAINT heartbeats_pkey PRIMARY KEY (token_hash);
ALTER TABLE ONLY public.hourly_results
    ADD CONSTRAINT hourly_results_pkey PRIMARY KEY (test_id, period);
ALTER TABLE ONLY public.incidents
    ADD CONSTRAINT incidents_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.kept_answers
    ADD CONSTRAINT kept_answers_pkey PRIMARY KEY (question_hash);
ALTER TABLE ONLY public.lanes
    ADD CONSTRAINT lanes_pkey PRIMARY KEY (action, recipient);
ALTER TABLE ONLY public.last_failures
    ADD CONSTRAINT last_failures_pkey PRIMARY KEY (test_id);
ALTER TABLE ONLY public.latest_results
    ADD CONSTRAINT latest_results_pkey PRIMARY KEY (test_id);
ALTER TABLE ONLY public.mail_events
    ADD CONSTRAINT mail_events_pkey PRIMARY KEY (provider_id, recipient, kind, grade);
ALTER TABLE ONLY public.mailboxes
    ADD CONSTRAINT mailboxes_pkey PRIMARY KEY (name);
ALTER TABLE ONLY public.outbox
    ADD CONSTRAINT outbox_incident_id_action_recipient_kind_sequence_key UNIQUE (incident_id, action, recipient, kind, sequence);
ALTER TABLE ONLY public.outbox
    ADD CONSTRAINT outbox_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.pings
    ADD CONSTRAINT pings_pkey PRIMARY KEY (token_hash, id);
ALTER TABLE ONLY public.received_mail
    ADD CONSTRAINT received_mail_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.replicas
    ADD CONSTRAINT replicas_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.result_batches
    ADD CONSTRAINT result_batches_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.run_requests
    ADD CONSTRAINT run_requests_pkey PRIMARY KEY (test);
ALTER TABLE ONLY public.shared_clock
    ADD CONSTRAINT shared_clock_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.silences
    ADD CONSTRAINT silences_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.status_notices
    ADD CONSTRAINT status_notices_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.suppression_lifts
    ADD CONSTRAINT suppression_lifts_pkey PRIMARY KEY (address);
ALTER TABLE ONLY public.suppressions
    ADD CONSTRAINT suppressions_pkey PRIMARY KEY (address);
ALTER TABLE ONLY public.tests
    ADD CONSTRAINT tests_name_key UNIQUE (name);
ALTER TABLE ONLY public.tests
    ADD CONSTRAINT tests_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.transports
    ADD CONSTRAINT transports_pkey PRIMARY KEY (name);
ALTER TABLE ONLY public.unfetched_mail
    ADD CONSTRAINT unfetched_mail_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.verdicts
    ADD CONSTRAINT verdicts_pkey PRIMARY KEY (test_id, at);
ALTER TABLE ONLY public.watchpost_migrations
    ADD CONSTRAINT watchpost_migrations_pkey PRIMARY KEY (version);
CREATE INDEX daily_results_period_idx ON public.daily_results USING btree (period);
CREATE INDEX deliveries_by_provider_id ON public.deliveries USING btree (provider_id);
CREATE INDEX deliveries_unreported ON public.deliveries USING btree (recipient, attempted_at) WHERE (provider_id IS NULL);
CREATE INDEX hourly_results_period_idx ON public.hourly_results USING btree (period);
CREATE INDEX incidents_by_test ON public.incidents USING btree (test, opened_at);
CREATE INDEX incidents_by_time ON public.incidents USING btree (opened_at);
CREATE INDEX incidents_ongoing ON public.incidents USING btree (test) WHERE (closed_at IS NULL);
CREATE UNIQUE INDEX incidents_open ON public.incidents USING btree (test) WHERE ((closed_at IS NULL) AND (NOT stray));
CREATE INDEX incidents_unsettled ON public.incidents USING btree (test) WHERE (NOT settled);
CREATE INDEX mail_events_awaiting ON public.mail_events USING btree (received_at) WHERE awaits_diversion;
CREATE INDEX mail_events_by_delivery ON public.mail_events USING btree (delivery_id) WHERE (delivery_id IS NOT NULL);
CREATE INDEX mail_events_by_recipient ON public.mail_events USING btree (recipient, at);
CREATE INDEX mail_events_by_time ON public.mail_events USING btree (at);
CREATE INDEX maintenance_periods_ended_at_idx ON public.maintenance_periods USING btree (ended_at);
CREATE INDEX outbox_by_delivery ON public.outbox USING btree (delivery_id);
CREATE INDEX outbox_delayed ON public.outbox USING btree (delivery_id) WHERE (delay IS NOT NULL);
CREATE INDEX outbox_waiting ON public.outbox USING btree (action, recipient, id) WHERE (status = ANY (ARRAY['pending'::text, 'sending'::text]));
CREATE INDEX pings_unheeded ON public.pings USING btree (token_hash) WHERE unheeded;
CREATE INDEX received_mail_by_time ON public.received_mail USING btree (received_at, id);
CREATE INDEX results_by_hour ON public.results USING btree (hour, test_id);
CREATE INDEX silences_by_end ON public.silences USING btree (ends_at);
CREATE INDEX status_notices_created_at_id_idx ON public.status_notices USING btree (created_at, id);
CREATE INDEX verdicts_at_idx ON public.verdicts USING btree (at);
ALTER TABLE ONLY public.outbox
    ADD CONSTRAINT outbox_incident_id_fkey FOREIGN KEY (incident_id) REFERENCES public.incidents(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.pings
    ADD CONSTRAINT pings_token_hash_fkey FOREIGN KEY (token_hash) REFERENCES public.heartbeats(token_hash) ON DELETE CASCADE;
ALTER TABLE ONLY public.tests
    ADD CONSTRAINT tests_owner_fkey FOREIGN KEY (owner) REFERENCES public.replicas(id) ON DELETE SET NULL;
