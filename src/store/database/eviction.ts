import { Effect } from "effect"
import { type Query, query } from "../query.ts"
import { SILENCE_MS } from "./session.ts"

// The server's idle timeouts do not run while it waits for the rest of a statement, or for a client to read a reply.
// So the live processes end a frozen one's connections, which any user may do to its own.

/**
 * Ends every connection of each other program that has kept the server waiting on a session, or on a connection that
 * holds up one of ours. Gives the number of such programs.
 */
export const evictStalled = (silenceMs: number = SILENCE_MS): Query<number> =>
  query(
    (sql) => sql<{ count: number }>`
      with ours as materialized (
        select pid, wait_event_type, state_change,
          split_part(application_name, ' ', 2) as client, split_part(application_name, ' ', 3) as purpose
        from pg_stat_activity
        where datname = current_database() and usename = current_user and application_name like 'spyhop %'
      ), stalled as materialized (
        select client from ours
        where client <> current_setting('spyhop.client') and wait_event_type = 'Client'
          and state_change < clock_timestamp() - ${silenceMs} * interval '1 millisecond'
          and (purpose = 'session' or pid in (select unnest(pg_blocking_pids(pid)) from ours where wait_event_type = 'Lock'))
      ), evicted as materialized (
        select client, pg_terminate_backend(pid) from ours where client in (select client from stalled)
      )
      select count(distinct client)::int from evicted`
  ).pipe(Effect.map(([row]) => row?.count ?? 0))
