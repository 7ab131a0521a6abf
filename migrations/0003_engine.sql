-- The tape: the largest total that any source has reported for each wallet, transaction, token and side, until the
-- Data API has its last word. A retracted fill stays, with no shares.
create table fills (
  key text primary key,
  wallet text not null,
  tx text not null,
  condition_id text not null,
  token_id text,
  side text not null,
  at_ms bigint not null,
  shares bigint not null,
  value bigint not null,
  standing text not null,
  changed_ms bigint not null,
  -- Who told us first, and when.
  source text not null,
  seen_ms bigint not null
);
create index fills_by_wallet on fills (wallet, at_ms);
create index fills_by_time on fills (at_ms);
create index open_fills on fills (wallet) where standing <> 'settled';

-- Every input that the engine took, in order. Replaying it gives the same state and events.
create table journal (
  seq bigint generated always as identity primary key,
  seen_ms bigint not null,
  tag text not null,
  input json not null
);
create index journal_by_tag on journal (tag, seq);

-- Only what is live, so that start-up takes no longer as the database ages.
create table engine_state (
  kind text not null,
  key text not null,
  value json not null,
  primary key (kind, key)
);

create table signals (
  id text primary key,
  strategy text not null,
  version text not null,
  condition_id text not null,
  status text not null,
  opened_ms bigint not null,
  -- When it fired, or else when it opened.
  at_ms bigint not null,
  -- How far it got, and what stopped it there.
  reached text not null,
  refusal text,
  signal json not null
);
create index signals_by_strategy on signals (strategy, version, at_ms);
create index signals_by_market on signals (condition_id);

create table ballots (
  strategy text not null,
  version text not null,
  condition_id text not null,
  token_id text not null,
  wallet text not null,
  at_ms bigint not null,
  -- Null for a vote.
  refusal json,
  primary key (condition_id, token_id, wallet, strategy, version)
);

create table snapshots (
  strategy text not null,
  version text not null,
  at_ms bigint not null,
  equity bigint not null,
  cash bigint not null,
  primary key (strategy, version, at_ms)
);

create table job_runs (
  id bigint generated always as identity primary key,
  job text not null,
  started_at timestamptz not null,
  duration_ms integer not null,
  error text
);
create index job_runs_by_job on job_runs (job, id);

-- The spans in which the daemon was caught up and watching.
create table uptime (
  from_ms bigint primary key,
  through_ms bigint not null
);
