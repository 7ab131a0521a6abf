import { Argument, Command, Option } from "commander"
import manifest from "../../package.json" with { type: "json" }
import { EXPORT_KINDS } from "../api/operations/export-columns.ts"
import { WALLET_FIGURES } from "../domain/wallet.ts"
import type { Action } from "./execute.ts"

// Only the shape of each command lives here. Its code is loaded when it runs, so that --help is instant.

const collect = (value: string, earlier: ReadonlyArray<string> = []): ReadonlyArray<string> => [...earlier, value]

const define = (
  parent: Command,
  usage: string,
  description: string,
  example: string,
  load: () => Promise<Action>
): Command =>
  parent
    .command(usage)
    .description(description)
    .addOption(new Option("--json", "print data alone, as JSON").helpGroup("Common options:"))
    .addOption(
      new Option("--set <key=value>", "change a setting; can be repeated")
        .argParser(collect)
        .helpGroup("Common options:")
    )
    .addHelpText("after", `\nExample:\n  spyhop ${example}`)
    .action(async (...received: ReadonlyArray<unknown>) => {
      const command = received.at(-1) as Command
      const [{ execute }, action] = await Promise.all([import("./execute.ts"), load()])
      await execute(action, command.args, command.opts())
    })

const group = (parent: Command, name: string, description: string, example: string): Command =>
  parent.command(name).description(description).addHelpText("after", `\nExample:\n  spyhop ${example}`)

const track = () => import("./actions/track.ts")
const look = () => import("./actions/look.ts")
const judge = () => import("./actions/judge.ts")
const operate = () => import("./actions/operate.ts")

const STRATEGY = "--strategy <name>"
const SHOWN_STRATEGIES = 'one strategy, or "all" to include the controls'
const LIMIT = ["--limit <count>", "show at most this many"] as const

const addRunning = (program: Command): void => {
  program.commandsGroup("Run:")
  define(
    program,
    "run",
    "Find wallets, follow them, signal and paper-trade",
    "run --set strict=false",
    async () => (await import("./actions/run.ts")).run
  )
  define(
    program,
    "demo",
    "Run on a simulated market, with no network or set-up",
    "demo --once",
    async () => (await import("./demo/demo.ts")).demo
  ).option("--once", "play one round and end with a summary")
}

const addTracking = (program: Command): void => {
  program.commandsGroup("Track wallets:")
  define(
    program,
    "seed <file-or-wallet...>",
    "Add wallets: addresses, profile URLs, @names or lists",
    "seed wallets.csv --follow",
    async () => (await track()).seed
  )
    .addOption(new Option("--follow", "let them vote whatever their score").conflicts(["ignore", "unmark"]))
    .addOption(new Option("--ignore", "never let them vote").conflicts("unmark"))
    .option("--unmark", "let their score decide again")
  define(
    program,
    "discover",
    "Find wallets on the leaderboards and in busy markets",
    "discover --set discovery.maxWallets=200",
    async () => (await track()).discover
  )
  define(
    program,
    "backfill [wallet...]",
    "Fetch histories, all or some, and score them",
    "backfill",
    async () => (await track()).backfill
  ).option("--again", "walk each history again from its start")
  define(program, "score", "Rescore wallets from their stored histories", "score", async () => (await track()).score)
  define(
    program,
    "import <file...>",
    "Load activity rows and market records from files",
    "import activity.jsonl.gz markets.jsonl.gz",
    async () => (await track()).importFiles
  ).option("--complete", "the files hold each wallet's history from its start")
  const cluster = group(program, "cluster", "See and correct which wallets count as one", "cluster list")
  define(
    cluster,
    "list",
    "Show each cluster with the evidence for its links",
    "cluster list",
    async () => (await track()).clusterList
  )
  define(
    cluster,
    "join <wallet> <wallet...>",
    "Count these wallets as one",
    "cluster join 0x1f2e3d4c 0x9a8b7c6d",
    async () => (await track()).clusterChange("join")
  )
  define(cluster, "split <wallet...>", "Count each of these wallets on its own", "cluster split 0x1f2e3d4c", async () =>
    (await track()).clusterChange("split")
  )
  define(cluster, "reset <wallet...>", "Let their trades decide again", "cluster reset 0x1f2e3d4c", async () =>
    (await track()).clusterChange("reset")
  )
}

const addLooking = (program: Command): void => {
  program.commandsGroup("Look:")
  define(
    program,
    "status",
    "Health, the funnel from wallets to trades, and accounts",
    "status",
    async () => (await look()).status
  ).option(STRATEGY, "whose funnel to show")
  define(
    program,
    "wallets",
    "List tracked wallets with their scores",
    'wallets --where "bets>=20" --sort winRate',
    async () => (await look()).wallets
  )
    .option("--status <status>", "COPYABLE, WATCH or REJECT")
    .option("--category <name>", "only those COPYABLE in this category")
    .option("--where <test>", 'a test of a score, such as "pnl>=50000"; can be repeated', collect)
    .addOption(new Option("--sort <score>", "highest first").choices(WALLET_FIGURES))
    .option("--ascending", "lowest first")
    .option(...LIMIT)
  define(
    program,
    "wallet <wallet>",
    "Should I copy this wallet? By address, profile URL or name",
    "wallet @some-name",
    async () => (await look()).wallet
  ).option("--refresh", "first fetch its newest rows and prices")
  define(
    program,
    "markets [search]",
    "List known markets with their categories",
    "markets election --category politics",
    async () => (await look()).markets
  )
    .option("--category <name>", "only this category")
    .option(...LIMIT)
  define(
    program,
    "signals",
    "List candidates and signals, newest first",
    "signals --status fired",
    async () => (await look()).signals
  )
    .option(STRATEGY, SHOWN_STRATEGIES)
    .addOption(
      new Option("--status <status>", "only those in this state").choices(["candidate", "fired", "closed", "expired"])
    )
    .option(...LIMIT)
  define(
    program,
    "why <signal-or-market>",
    "Tell why a signal fired, or why a market gave none",
    "why sig_3f9c",
    async () => (await look()).why
  ).option(STRATEGY, SHOWN_STRATEGIES)
  define(program, "trades", "List paper trades, newest first", "trades --open", async () => (await look()).trades)
    .option(STRATEGY, SHOWN_STRATEGIES)
    .option("--open", "only open ones")
    .option(...LIMIT)
  define(
    program,
    "pnl",
    "Does it pay? Paper results, verdict and checklist",
    "pnl --strategy mirror",
    async () => (await look()).pnl
  )
    .option(STRATEGY, "whose details to show")
    .option("--retired", "results under earlier rules")
}

const withPeriod = (command: Command): Command =>
  command
    .option("--from <date>", "the start, such as 2025-01-01 (UTC)")
    .option("--to <date>", "the end; a bare date means the end of that day")

const addJudging = (program: Command): void => {
  program.commandsGroup("Judge:")
  withPeriod(
    define(
      program,
      "backtest",
      "Would it have paid? Walk forward through stored history",
      "backtest --from 2025-01-01 --strategy consensus",
      async () => (await judge()).backtest
    )
  )
    .option(STRATEGY, "only this strategy; can be repeated", collect)
    .option(
      "--sweep <key=a,b,c>",
      "try each value, pick on earlier folds and report on later ones; can be repeated",
      collect
    )
    .option("--check-lookahead [cuts]", "cut off the future at several dates (default 5) and compare decisions")
    .option("--delays", "run again at several delays")
    .option("--recorded-rosters", "use the voters that the daemon really had, without rescoring")
  define(
    program,
    "replay",
    "Run the daemon's journal again, exactly or under other settings",
    "replay --set signals.maxSlippage=0.05",
    async () => (await judge()).replay
  )
    .option("--current", "use today's settings instead of those recorded; --set implies it")
    .option(STRATEGY, "whose details to show")
  withPeriod(
    define(
      program,
      "report",
      "Write the results as one HTML file",
      "report --out results.html",
      async () => (await judge()).report
    )
  )
    .option("--out <file>", "where to write it", "spyhop-report.html")
    .option("--backtest", "report on a backtest, as it does before the daemon has run")
  define(
    program,
    "export",
    "Write data as CSV or JSON Lines",
    "export trades --out trades.csv",
    async () => (await judge()).exportRows
  )
    .addArgument(new Argument("<what>", "what to write").choices(EXPORT_KINDS))
    .addOption(
      new Option("--format <format>", "by default that of --out's ending, or else csv").choices(["csv", "jsonl"])
    )
    .option("--out <file>", "where to write it, instead of standard output")
}

const addOperating = (program: Command): void => {
  program.commandsGroup("Operate:")
  const webhook = group(
    program,
    "webhook",
    "Send signed events to your own programs",
    "webhook add https://example.com/hook"
  )
  define(
    webhook,
    "add <url>",
    "Add an endpoint",
    "webhook add https://example.com/hook",
    async () => (await operate()).webhookAdd
  )
    .option("--secret <secret>", "whsec_ and base64; one is made if you give none")
    .option(STRATEGY, "send this strategy instead of those in alerts; can be repeated", collect)
  define(
    webhook,
    "list",
    "List endpoints and how delivery is going",
    "webhook list",
    async () => (await operate()).webhookList
  )
  define(webhook, "remove <id>", "Remove an endpoint", "webhook remove 1", async () => (await operate()).webhookRemove)
  for (const [name, description] of [
    ["pause", "Stop new signals and trades; exits and settlements go on"],
    ["resume", "Allow new signals again, also after a drawdown halt"]
  ] as const) {
    define(program, `${name} [reason...]`, description, `${name} election night`, async () =>
      (await operate()).setPaused(name === "pause")
    ).option("--reason <text>", "the same as giving the reason in words")
  }
  const db = group(program, "db", "Back up and restore the database", "db backup spyhop.backup.gz")
  define(
    db,
    "backup <file>",
    "Write all data to a file that either database can restore",
    "db backup spyhop.backup.gz",
    async () => (await operate()).backup
  )
  define(
    db,
    "restore <file>",
    "Load a backup into an empty database",
    "db restore spyhop.backup.gz",
    async () => (await operate()).restore
  )
}

export const createProgram = (): Command => {
  const program = new Command("spyhop")
    .description("Who on Polymarket is worth following, what are they buying, and would it have paid?")
    .version(manifest.version)
    .exitOverride()
    .showHelpAfterError("(add --help for usage)")
    .addHelpText("after", "\nExample:\n  spyhop demo --once")
  for (const add of [addRunning, addTracking, addLooking, addJudging, addOperating]) add(program)
  return program
}
