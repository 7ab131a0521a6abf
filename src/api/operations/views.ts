import { listMarkets, markets } from "./markets.ts"
import { overview } from "./overview.ts"
import { listSignals, listTrades, pnl, signals, trades, why } from "./signals.ts"
import { status } from "./status.ts"
import { wallet } from "./wallet.ts"
import { listWallets, wallets } from "./wallets.ts"

export const viewOperations = {
  ...{ status, overview, wallet, why, pnl },
  ...{ wallets, markets, signals, trades },
  ...{ listWallets, listMarkets, listSignals, listTrades }
}
