-- What several processes on one server know of each other. Neither table outlives them, so both are unlogged.

create unlogged table processes (
  -- A process is alive for as long as its session holds the advisory lock with this number.
  id integer primary key,
  -- The name that its connections carry.
  client text not null,
  host text not null,
  -- A digest of its scoring settings, which must be the same in all.
  rules text not null,
  -- Whether Redis counts its requests to Polymarket.
  pooled boolean not null,
  health json not null
);

-- Work that one process at a time may do: a wallet to fetch or rescore, a webhook to serve, or a duty that runs once.
create unlogged table claims (
  kind text not null,
  key text not null,
  -- A claim is void once this process is dead.
  holder integer,
  primary key (kind, key)
);

-- Wakes the other processes from within the commit that stores events, which so needs no second statement.
create function cue_events() returns trigger language plpgsql as $$
begin
  perform pg_notify('spyhop', 'events ' || current_setting('spyhop.client'));
  return null;
end $$;

-- Only connections to a server have the setting.
create trigger cue_events after insert or update on event_counter
  for each row when (current_setting('spyhop.client', true) <> '') execute function cue_events();
