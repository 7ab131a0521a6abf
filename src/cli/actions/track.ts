import { resolve } from "node:path"
import { Effect } from "effect"
import { formatCount, plural } from "../../domain/format.ts"
import { readWallet } from "../arguments.ts"
import { call } from "../call.ts"
import type { Action } from "../execute.ts"
import { importFilesAt } from "../file-arguments.ts"
import { notices } from "../notices.ts"
import { lines, paragraph } from "../terminal.ts"
import { renderClusters } from "../views/lists.ts"
import { renderHindsight, renderStatusCounts } from "../views/status.ts"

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

export const importFiles: Action<{ complete?: boolean }> = (args, options) =>
  Effect.map(
    call(
      "import",
      { files: args.flatMap((path) => importFilesAt(resolve(path))), complete: options.complete === true },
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
