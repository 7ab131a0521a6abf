import { briefingOperations } from "./operations/briefings.ts"
import { clusterOperations } from "./operations/clusters.ts"
import { exportRows } from "./operations/export.ts"
import { importFiles } from "./operations/import.ts"
import { backtest, replay, report } from "./operations/judging.ts"
import { operatingOperations } from "./operations/operating.ts"
import { markets, pnl, signals, trades, why } from "./operations/signals.ts"
import { status } from "./operations/status.ts"
import { backfill, discover, score, seed } from "./operations/tracking.ts"
import { wallet } from "./operations/wallet.ts"
import { wallets } from "./operations/wallets.ts"
import { webhookOperations } from "./operations/webhooks.ts"

export const OPERATIONS = {
  seed,
  discover,
  backfill,
  score,
  import: importFiles,
  status,
  wallets,
  wallet,
  markets,
  signals,
  why,
  trades,
  pnl,
  backtest,
  replay,
  report,
  export: exportRows,
  ...briefingOperations,
  ...clusterOperations,
  ...webhookOperations,
  ...operatingOperations
}
export type Operations = typeof OPERATIONS
