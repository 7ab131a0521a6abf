-- Amounts are integer millionths. Columns that end in _ms hold milliseconds since 1970.

create table wallets (
  id integer generated always as identity primary key,
  address text not null unique,
  label text,
  mark text check (mark in ('follow', 'ignore')),
  -- When and why it was first tracked.
  tracked_at timestamptz not null,
  origin text not null,
  origin_note text,
  -- Set once the user has asked for it. Discovery never drops such a wallet.
  by_user boolean not null,
  -- Higher is fetched sooner.
  promise double precision not null default 0,
  -- A dropped wallet keeps its rows: leaving the losers out would flatter every backtest.
  dropped_at timestamptz,
  -- Every row in this span is stored. A span that starts at 0 is a complete history.
  covered_from_ms bigint,
  covered_through_ms bigint,
  -- Why the walk back was given up, or why it last failed.
  stopped text check (stopped in ('machine', 'too_long')),
  fetch_error text,
  failures integer not null default 0,
  retry_at timestamptz,
  -- It has not yet been fetched and scored since it was added.
  pending boolean not null default true,
  row_count integer not null default 0,
  -- Counts up with each change that could alter its score.
  revision integer not null default 0,
  -- Its fills up to here have reached the tape.
  taped_through_ms bigint,
  -- The user has said that it is in no cluster, whatever its trades suggest.
  split boolean not null default false
);

create table markets (
  condition_id text primary key,
  facts json not null,
  closed_at timestamptz,
  settled boolean not null,
  -- When Polymarket was last asked about it.
  checked_at timestamptz
);

-- What an activity row points at, kept once instead of on every row. '' and -1 mean none.
create table instruments (
  id integer generated always as identity primary key,
  condition_id text not null,
  token_id text not null,
  outcome_index smallint not null,
  unique (condition_id, token_id, outcome_index)
);
create index instruments_by_token on instruments (token_id);

-- Rows have no id, so the key is a hash of the content and its count within one complete read.
-- There are no foreign keys, since checking them would halve the speed of a backfill.
create table activity (
  at_ms bigint not null,
  fingerprint bigint not null,
  shares bigint not null,
  cash bigint not null,
  price bigint not null,
  wallet_id integer not null,
  occurrence integer not null,
  instrument_id integer,
  kind text not null,
  tx text not null,
  primary key (wallet_id, at_ms, fingerprint, occurrence)
);
create index activity_by_instrument on activity (instrument_id, at_ms);

-- Rows from Polymarket that could not be read, kept for a bug report.
create table bad_rows (
  wallet_id integer not null references wallets,
  digest text not null,
  reason text not null,
  content text not null,
  -- False for a kind that we leave out on purpose, such as a parlay. Any other leaves the history partial.
  lost boolean not null,
  primary key (wallet_id, digest)
);

-- Only the points of price history that followability looks at.
create table prices (
  token_id text not null,
  at_ms bigint not null,
  resolution_ms integer not null,
  price bigint not null,
  primary key (token_id, at_ms, resolution_ms)
);

create table price_reads (
  token_id text not null,
  from_ms bigint not null,
  through_ms bigint not null,
  primary key (token_id, from_ms)
);

-- Our own look at the book some time after a voter's entry. A null ask means that nothing could be bought.
create table price_samples (
  wallet text not null,
  token_id text not null,
  entry_start_ms bigint not null,
  after_ms integer not null,
  entry_end_ms bigint not null,
  entry_price bigint not null,
  at_ms bigint not null,
  ask bigint,
  primary key (token_id, entry_start_ms, wallet, after_ms)
);

create table scores (
  wallet_id integer primary key references wallets,
  as_of timestamptz not null,
  revision integer not null,
  -- A digest of the settings that it was scored under.
  rules text not null,
  -- Whether time alone can change its status soon.
  restless boolean not null,
  summary json not null,
  -- Its entries, for finding clusters without reading every history again.
  moves text not null
);

create table score_history (
  wallet_id integer not null references wallets,
  at timestamptz not null,
  status text not null,
  copyable_in text[] not null,
  pnl bigint not null,
  conviction double precision,
  primary key (wallet_id, at)
);

create table cluster_joins (
  first_wallet text not null references wallets (address),
  second_wallet text not null references wallets (address),
  primary key (first_wallet, second_wallet)
);

-- Large fills by unknown wallets, which wait here for the next discovery.
create table prospects (
  address text primary key,
  value bigint not null,
  title text,
  seen_at timestamptz not null
);

-- Single values: the links between wallets, the operator's pause, and the like.
create table notes (
  name text primary key,
  value json not null
);
