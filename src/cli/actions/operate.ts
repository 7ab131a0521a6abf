import { resolve } from "node:path"
import { Effect } from "effect"
import { plural } from "../../domain/format.ts"
import { call } from "../call.ts"
import type { Action } from "../execute.ts"
import { line, lines } from "../terminal.ts"
import { renderWebhooks } from "../views/lists.ts"

export const webhookAdd: Action<{ secret?: string; strategy?: ReadonlyArray<string> }> = ([url = ""], options) => {
  const strategies = (options.strategy ?? []).flatMap((names) => names.split(","))
  return Effect.map(call("webhookAdd", { url, secret: options.secret, strategies }, options), (data) => ({
    data,
    text: () =>
      lines(
        line(
          `Added webhook ${data.id}: ${data.url}, for the signals of ${data.strategies.join(", ") || "no strategy"}.`
        ),
        data.secret !== null && `Verify its deliveries with this secret, which is not shown again:\n  ${data.secret}`
      )
  }))
}

export const webhookList: Action<unknown> = (_, options) =>
  Effect.map(call("webhookList", {}, options), (data) => ({ data, text: () => renderWebhooks(data) }))

export const webhookRemove: Action<unknown> = ([id = ""], options) =>
  Effect.map(call("webhookRemove", { id }, options), (data) => ({
    data,
    text: () => `Removed webhook ${data.removed}.`
  }))

export const setPaused =
  (paused: boolean): Action<{ reason?: string }> =>
  (words, options) =>
    Effect.map(
      call("pause", { paused, note: options.reason ?? (words.join(" ") || "no reason given") }, options),
      (data) => ({
        data,
        text: () =>
          lines(
            paused
              ? "Paused: no new signals or trades. Exits and settlements go on."
              : "Resumed: new signals and trades are allowed.",
            !data.daemonRunning && "The daemon is not running. This holds from its next start."
          )
      })
    )

export const backup: Action<unknown> = ([file = ""], options) =>
  Effect.map(call("backup", { file: resolve(file) }, options), (data) => ({
    data,
    text: () =>
      `Wrote ${plural(data.rows, "row")} to ${resolve(file)}. It holds your webhooks' secrets, so keep it private.`
  }))

export const restore: Action<unknown> = ([file = ""], options) =>
  Effect.map(call("restore", { file: resolve(file) }, options), (data) => ({
    data,
    text: () => `Restored ${plural(data.rows, "row")}.`
  }))
