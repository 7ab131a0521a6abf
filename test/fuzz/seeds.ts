import { readdirSync, readFileSync } from "node:fs"
import { join } from "node:path"
import { constants, gunzipSync } from "node:zlib"

const root = process.env.SPYHOP_TEST_DATA

export const hasRecordings = root !== undefined

/** The recorded replies in a folder whose names start so. A file that is a list gives each of its items. */
export const recorded = (folder: string, start: string): ReadonlyArray<unknown> =>
  root === undefined
    ? []
    : readdirSync(join(root, "payloads", folder))
        .filter((name) => name.startsWith(start))
        .sort()
        .flatMap((name) => JSON.parse(readFileSync(join(root, "payloads", folder, name), "utf8")))

/** The first lines of a real data file, in threes. */
export const realLines = (path: string, hasHeader = false): ReadonlyArray<string> => {
  if (root === undefined) return []
  const start = readFileSync(join(root, "data", path)).subarray(0, 20_000)
  const lines = String(path.endsWith(".gz") ? gunzipSync(start, { finishFlush: constants.Z_SYNC_FLUSH }) : start).split(
    "\n"
  )
  const header = lines.splice(0, hasHeader ? 1 : 0)
  return Array.from(
    { length: 10 },
    (_, index) => `${[...header, ...lines.slice(3 * index, 3 * index + 3)].join("\n")}\n`
  )
}

// The rest are invented, for formats of which no recording exists and for runs without the recordings.

export const [WALLET, CONDITION, HASH] = [`0x${"ab".repeat(20)}`, `0x${"c".repeat(64)}`, `0x${"d".repeat(64)}`]

export const ROW = {
  proxy_wallet: WALLET,
  timestamp: 1_790_000_000,
  type: "TRADE",
  side: "BUY",
  size: 10,
  usdc_size: 4,
  price: 0.4,
  token_id: "11",
  condition_id: CONDITION,
  transaction_hash: HASH,
  title: "Tea?"
}

export const SMALL_REPLIES = [
  {
    data: [{ rank: 1, user_id: WALLET, user_name: "orca", pnl: 5.5, volume: 9 }],
    pagination: { has_more: true, next_cursor: "a" }
  },
  {
    data: [{ timestamp: 1_790_000_000, price: 0.4, resolution_seconds: 300 }],
    pagination: { has_more: false, next_cursor: null }
  },
  { c: CONDITION, t: [{ t: "11", o: "Yes" }], fd: { r: 0.05, e: 1 }, tbf: 1_000, mts: 0.01, mos: 5, nr: true },
  { profiles: [{ proxyWallet: WALLET, name: "orca" }] },
  { blocked: false, country: "ZZ" }
]

const [order, amounts] = [{ side: "BUY", shares: "10000000", usdc: "4000000" }, ["4000000", "10000000"]]
const edgeOrder = { ...order, user: { address: WALLET }, token_ids_index: 1 }
const nodeFill = {
  maker: WALLET,
  token_id: "11",
  side: "BUY",
  price: 0.4,
  size: 10,
  maker_amount: amounts[0],
  taker_amount: amounts[1]
}

export const PAID_EVENTS = [
  {
    tx_hash: HASH,
    timestamp: "2026-10-01T00:00:00Z",
    market: { condition_id: CONDITION, token_ids: ["11", "12"] },
    taker: edgeOrder,
    makers: [edgeOrder]
  },
  {
    txHash: HASH,
    timestamp: "2026-04-06 03:36:29Z",
    takerOrder: { ...order, trader: { address: WALLET }, tokenId: "11" },
    makerOrders: []
  },
  [HASH, "2026-04-06 03:36:29Z", [], ["BUY", [WALLET], "Yes", "11", ...amounts], []],
  {
    type: "settlement",
    data: { tx_hash: HASH, status: "pending", detected_at: 1_790_000_000_000, taker_wallet: WALLET, trades: [nodeFill] }
  },
  { type: "status_update", timestamp: 1_790_000_000_000, data: { tx_hash: HASH, confirmed_fills: [nodeFill] } }
]

export const ACTIVITY_CSV = `${Object.keys(ROW).join()}\n${Object.values(ROW).join()}\n${Object.values(ROW)
  .map((cell) => `"${cell}"`)
  .join()}\n`

export const WALLET_LISTS = [
  `# mine\n${WALLET}  # orca\nhttps://polymarket.com/profile/${WALLET}?tab=activity\n@minke\n`,
  `My whales\n\nlabel;address\n"an; orca";${WALLET}\n`,
  JSON.stringify({ wallets: [{ address: WALLET, label: "orca" }] })
]

export const SETTINGS_YAML = [
  "strict: false\ndatabaseUrl: postgresql+asyncpg://u:p@db/x?ssl=require\nsignals:\n  minVote: 1500\n  windows: { politics: 72h }\ncategories:\n  followed:\n    - macro\n",
  `alerts: [mine]\nhost: "::1"\nstrategies:\n  mine: &own\n    extends: mirror\n    wallets: [${WALLET}]\n  other: *own\n`
]

export const DOTENV = [
  `# mine\nPW='a b'\nexport DATABASE_URL="postgresql+asyncpg://u:\${PW:-x}@db/x" # note\nSTARTING_CAPITAL=15_000\nSPYHOP_FEEDS_CHAIN_URL=wss://node/key\nSPYHOP_JOBS_POLL=30s\nLIVE_EXECUTION_ENABLED=false\n`
]
