import { listMarkets, markets } from "./markets.ts"
import { overview } from "./overview.ts"
import { listSignals, listTrades, pnl, signals, trades, why } from "./signals.ts"
import { status, statusUnder } from "./status.ts"
import { wallet, walletAsStored } from "./wallet.ts"
import { listWallets, wallets } from "./wallets.ts"

export const viewOperations = {
  ...{ status, statusUnder, overview, wallet, walletAsStored, why, pnl },
  ...{ wallets, markets, signals, trades },
  ...{ listWallets, listMarkets, listSignals, listTrades }
}
