/*
 * The Python whale bot's thresholds, and our settings for the same things. They are pointed out but not read: the
 * measures differ (it counts trades where we count bets and entries), and other bots give these names other units.
 */
const COUNTERPARTS: ReadonlyMap<string, string> = new Map([
  ["MIN_WALLET_PNL", "scoring.minPnl"],
  ["MIN_WIN_RATE", "scoring.minWinRate"],
  ["MIN_PROFIT_FACTOR", "scoring.minProfitFactor"],
  ["MIN_RESOLVED_TRADES", "scoring.minBets"],
  ["MAX_TRADES_PER_MONTH", "scoring.maxEntriesPerMonth"],
  ["MIN_FOLLOWABILITY", "scoring.minFollowability"],
  ["MIN_CONVICTION_SCORE", "scoring.minConviction"],
  ["CONVERGENCE_MIN_WALLETS", "signals.minVoters"],
  ["MAX_SLIPPAGE_PCT", "signals.maxSlippage"],
  ...["politics", "geopolitics", "macro", "crypto_weekly", "crypto_monthly"].map(
    (category) => [`CONVERGENCE_WINDOW_${category.toUpperCase()}`, `signals.windows.${category}`] as const
  ),
  ["MAX_POSITION_PCT", "risk.perEvent"],
  ["MAX_TOTAL_EXPOSURE_PCT", "risk.total"],
  ["DAILY_LOSS_HALT_PCT", "risk.dailyLoss"],
  ["WEEKLY_DRAWDOWN_HALT_PCT", "risk.weeklyLoss"],
  ["MONTHLY_DRAWDOWN_HALT_PCT", "risk.drawdown"],
  ["WALLET_RESCORE_INTERVAL_HOURS", "jobs.rescore"],
  ["MARKET_REFRESH_INTERVAL_MINUTES", "jobs.markets"]
])

export const counterpartOf = (variable: string): string | undefined => COUNTERPARTS.get(variable)
