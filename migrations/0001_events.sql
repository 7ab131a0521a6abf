-- The outbox. An id may repeat: refusing one would roll back the change that the event reports.
create table events (
  seq bigint primary key,
  id text not null,
  type text not null,
  at timestamptz not null,
  simulated boolean not null,
  -- json keeps the text as written, where jsonb would reorder keys and refuse some characters.
  data json not null
);

-- One row, made by the first append. Its lock lasts until commit, so numbers follow the order of commits.
create table event_counter (
  only_row boolean primary key default true check (only_row),
  last_seq bigint not null
);

create table webhooks (
  id integer generated always as identity primary key,
  url text not null unique,
  format text not null check (format in ('json', 'discord', 'slack')),
  secret text not null,
  -- The secret before the last rotation, which also signs until that wall time.
  old_secret text,
  old_secret_until timestamptz,
  -- Null means the format's usual types, the strategies in the `alerts` setting, and any category.
  types text[],
  strategies text[],
  categories text[],
  -- Every event up to this number has been delivered, filtered out or found stale.
  done_seq bigint not null,
  -- Counts resends, so that an attempt that was under way during one cannot undo it.
  resends integer not null default 0,
  -- Failed attempts in a row.
  failures integer not null default 0,
  -- Wall time before which nothing is sent.
  retry_at timestamptz,
  last_error text,
  disabled boolean not null default false
);

create table webhook_attempts (
  id bigint generated always as identity primary key,
  webhook_id integer not null references webhooks on delete cascade,
  -- A test has the number 0.
  event_seq bigint not null,
  at timestamptz not null,
  outcome text not null check (outcome in ('delivered', 'failed', 'gone', 'stale', 'refused')),
  status integer,
  error text,
  duration_ms integer
);
create index webhook_attempts_by_webhook on webhook_attempts (webhook_id, id);

-- The signals that a receiver ('telegram' or 'webhook:ID') may have acted on. It gets their closes whatever its filters say.
create table sent_signals (
  receiver text not null,
  signal_id text not null,
  primary key (receiver, signal_id)
);

-- One row, made when Telegram is first set up. Its columns mean what a webhook's do.
create table telegram_cursor (
  only_row boolean primary key default true check (only_row),
  done_seq bigint not null,
  retry_at timestamptz
);
