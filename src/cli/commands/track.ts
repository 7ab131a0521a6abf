import { type Command, Option } from "commander"
import { define, group } from "./define.ts"

const track = () => import("../actions/track.ts")

export const addTracking = (program: Command): void => {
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
