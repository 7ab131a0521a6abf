import { existsSync, readdirSync, statSync } from "node:fs"
import { join, resolve } from "node:path"
import { Effect, Either } from "effect"
import { type Failure, Misuse } from "../../domain/failure.ts"
import { formatCount, plural } from "../../domain/format.ts"
import { parseWalletReference, readWalletList, type WalletList } from "../../files/wallet-list.ts"
import { readWallet } from "../arguments.ts"
import { call } from "../call.ts"
import type { Action } from "../execute.ts"
import { notices } from "../notices.ts"
import { lines, paragraph } from "../terminal.ts"
import { renderClusters } from "../views/lists.ts"
import { renderHindsight, renderStatusCounts } from "../views/status.ts"

const listFrom = (argument: string): Effect.Effect<WalletList, Failure | Misuse> => {
  const reference = parseWalletReference(argument)
  if (
    existsSync(argument) ||
    (Either.isLeft(reference) && /\.\w{2,5}$|^[.~/]|\\/.test(argument) && !argument.includes("://"))
  ) {
    return readWalletList(argument)
  }
  return Either.mapBoth(reference, {
    onLeft: (message) => new Misuse({ message }),
    onRight: (one) => ({
      wallets: "address" in one ? [{ address: one.address, label: null }] : [],
      names: "name" in one ? [{ name: one.name, label: null, line: 1 }] : [],
      problems: []
    })
  })
}

export const seed: Action<{ follow?: boolean; ignore?: boolean; unmark?: boolean }> = (args, options) =>
  Effect.gen(function* () {
    const lists = yield* Effect.forEach(args, listFrom)
    const skipped = lists.flatMap(({ problems }, index) =>
      problems.map(({ line, cause }) => ({ file: args[index], line, cause }))
    )
    const mark = options.follow ? "follow" : options.ignore ? "ignore" : options.unmark ? "none" : "keep"
    const result = yield* call(
      "seed",
      { wallets: lists.flatMap(({ wallets }) => wallets), names: lists.flatMap(({ names }) => names), mark },
      options
    )
    for (const { file, line, cause } of skipped.slice(0, 20))
      notices.say(paragraph(`${file} line ${line} was left out: ${cause}`))
    if (skipped.length > 20) notices.say(`…and ${skipped.length - 20} more lines. --json lists them all.`)
    const marked = {
      follow: " All now vote whatever their score.",
      ignore: " None of them will vote.",
      none: " Their scores decide.",
      keep: ""
    }[mark]
    return {
      data: { ...result, skipped },
      text: () =>
        lines(
          `Added ${plural(result.added, "wallet")}; ${formatCount(result.alreadyTracked)} already tracked.${marked}`,
          result.added > 0 && "The daemon fetches new histories by itself. Without it, run `spyhop backfill`."
        ),
      problems:
        result.wallets.length + result.problems.length === 0 ? ["No line held a usable wallet."] : result.problems
    }
  })

export const discover: Action<unknown> = (_, options) =>
  Effect.map(call("discover", {}, options), (data) => {
    for (const problem of data.problems) notices.say(paragraph(`One source could not be read. ${problem}`))
    return {
      data,
      text: () =>
        `Found ${plural(data.found, "wallet")}: ${data.added} added, ${data.dropped} dropped, ${data.tracked} tracked.`
    }
  })

export const backfill: Action<{ again?: boolean }> = (args, options) =>
  Effect.gen(function* () {
    const data = yield* call(
      "backfill",
      { wallets: yield* Effect.forEach(args, readWallet), again: options.again === true },
      options
    )
    const machines = data.machines > 0 ? `, ${data.machines} left early as machines` : ""
    const text = (): string =>
      lines(
        `Fetched ${plural(data.newRows, "new row")} for ${plural(data.wallets, "wallet")}: ${data.complete} complete${machines}.`,
        renderStatusCounts(data.statuses),
        renderHindsight(data.hindsight, null)
      )
    return { data, text, problems: data.problems }
  })

export const score: Action<unknown> = (_, options) =>
  Effect.map(call("score", {}, options), (data) => ({
    data,
    text: () => `${plural(data.wallets, "wallet")}: ${renderStatusCounts(data.statuses)}`
  }))

/** In a folder, a CSV file is more often a wallet list or notes, so it must be named to be imported. */
const filesAt = (path: string): ReadonlyArray<string> => {
  if (statSync(path, { throwIfNoEntry: false })?.isDirectory() !== true) return [path]
  const inside = readdirSync(path).filter((name) => /\.(jsonl?|ndjson)(\.gz)?$/i.test(name))
  return inside.length === 0 ? [path] : inside.sort().map((name) => join(path, name))
}

export const importFiles: Action<{ complete?: boolean }> = (args, options) =>
  Effect.map(
    call(
      "import",
      { files: args.flatMap((path) => filesAt(resolve(path))), complete: options.complete === true },
      options
    ),
    (data) => {
      const { read, stored, duplicates, rejected, activity, markets, rejections, problems } = data
      for (const { file, line, reason } of rejections.slice(0, 10))
        notices.say(paragraph(`${file} line ${line} was set aside: ${reason}`))
      if (rejected > 10) notices.say(`…and ${formatCount(rejected - 10)} more rows.`)
      const text = (): string =>
        lines(
          `Read ${plural(read, "row")}: ${formatCount(stored)} stored, ${formatCount(duplicates)} already known, ${formatCount(rejected)} rejected.`,
          read > rejected &&
            `That is ${plural(activity.read, "activity row")} of ${plural(data.wallets, "wallet")}, and ${plural(markets.read, "market")}.`
        )
      return { data, text, problems: read > 0 && read === rejected ? [...problems, "No row could be used."] : problems }
    }
  )

export const clusterList: Action<unknown> = (_, options) =>
  Effect.map(call("clusterList", {}, options), (data) => ({ data, text: () => renderClusters(data) }))

export const clusterChange =
  (change: "join" | "split" | "reset"): Action<unknown> =>
  (args, options) =>
    Effect.flatMap(Effect.forEach(args, readWallet), (wallets) =>
      call("clusterChange", { change, wallets }, options)
    ).pipe(Effect.map((data) => ({ data, text: () => renderClusters(data) })))
