-- What lists are filtered, sorted and counted by, so that a view reads one page of rows. Amounts here are in dollars,
-- and only order rows: what is shown comes from the summary.
alter table scores
  add status text generated always as (summary ->> 'status') stored,
  add copyable_in jsonb generated always as ((summary -> 'copyableIn')::jsonb) stored,
  add misses jsonb generated always as (jsonb_path_query_array((summary -> 'reasons')::jsonb, '$[*].name')) stored,
  add flags jsonb generated always as (jsonb_path_query_array((summary -> 'flags')::jsonb, '$[*].name')) stored,
  add pnl float8 generated always as ((summary #>> '{performance,pnl}')::float8) stored,
  add bets float8 generated always as ((summary #>> '{performance,bets}')::float8) stored,
  add win_rate float8 generated always as ((summary #>> '{performance,winRate}')::float8) stored,
  add return_on_stake float8 generated always as ((summary #>> '{performance,returnOnStake}')::float8) stored,
  add profit_factor float8 generated always as ((summary #>> '{performance,profitFactor}')::float8) stored,
  add expectancy float8 generated always as ((summary #>> '{performance,expectancy}')::float8) stored,
  add max_drawdown float8 generated always as ((summary #>> '{performance,maxDrawdown}')::float8) stored,
  add sharpe float8 generated always as ((summary #>> '{performance,sharpe}')::float8) stored,
  add best_bet_share float8 generated always as ((summary #>> '{performance,bestBetShare}')::float8) stored,
  add open_cost float8 generated always as ((summary #>> '{performance,openCost}')::float8) stored,
  add unknown_cost float8 generated always as ((summary #>> '{performance,unknownCost}')::float8) stored,
  add conviction float8 generated always as ((summary ->> 'conviction')::float8) stored,
  add entries_per_month float8 generated always as ((summary ->> 'entriesPerMonth')::float8) stored,
  add followability float8 generated always as ((summary ->> 'followability')::float8) stored,
  add p_value float8 generated always as ((summary #>> '{evidence,pValue}')::float8) stored,
  add edge_mean float8 generated always as ((summary #>> '{evidence,edge,mean}')::float8) stored,
  add edge_error float8 generated always as ((summary #>> '{evidence,edge,standardError}')::float8) stored;

-- Scores and signals are wide rows. The funnel is counted from these two indexes alone.
create index scores_for_funnel on scores (wallet_id) include (status, copyable_in, misses, flags);
drop index signals_by_strategy;
create index signals_by_strategy on signals (strategy, version, at_ms) include (status, reached, refusal);
create index live_signals on signals (status, strategy, at_ms) where status in ('candidate', 'fired');

alter table markets
  add ends_ms float8 generated always as ((facts ->> 'endsAt')::float8) stored,
  add facts_digest text generated always as (md5(facts::text)) stored;

-- Unlogged tables hold only what can be worked out again. A crash empties them, and a backup leaves them out.

-- Figures that rest on many rows, each with a stamp of those rows.
create unlogged table kept_figures (
  name text primary key,
  stamp text not null,
  value text not null
);

-- Categories come from rules in the program. These are kept so that a list can be filtered by them.
create unlogged table market_categories (
  condition_id text primary key,
  facts_digest text not null,
  rules text not null,
  category text not null
);
