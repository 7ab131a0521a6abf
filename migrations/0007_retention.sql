-- Whether the input gave an event. Nobody noted that of older rows, so they count as if they had.
alter table journal add eventful boolean not null default true;

-- The engine's state just after one input. The row is written last, so its records are all there.
create table checkpoints (
  journal_seq bigint primary key,
  event_seq bigint not null,
  at_ms bigint not null,
  -- Set before the inputs up to it are dropped. A replay starts from the newest that has it.
  is_start boolean not null default false
);

-- Copies of engine_state. A migration that rewrites that table must rewrite this one too.
create table checkpoint_records (
  journal_seq bigint not null,
  kind text not null,
  key text not null,
  value json not null,
  primary key (journal_seq, kind, key)
);

-- What backtests still read of the inputs that have left the journal: who could vote, and the books that decided something.
create table kept_inputs (
  seq bigint primary key,
  seen_ms bigint not null,
  tag text not null,
  input json not null
);

-- When a wallet's followability was last found to rest on it.
alter table price_samples add needed_ms bigint;
create index price_samples_by_age on price_samples (greatest(at_ms, needed_ms));

-- The 30-minute samples that have been dropped, counted by the least slippage limit under which the ask could be paid.
-- That is in millionths, rounded up to a thousandth. Above 1,000,000 no limit would do.
create table sample_tallies (
  wallet text not null,
  slippage integer not null,
  samples integer not null,
  primary key (wallet, slippage)
);

-- The attempts to deliver a signal.fired that have left the delivery log. They are part of the signal's story.
create table signal_deliveries (
  signal_id text not null,
  attempt_id bigint not null,
  webhook_id integer not null references webhooks on delete cascade,
  at timestamptz not null,
  outcome text not null,
  primary key (signal_id, attempt_id)
);
