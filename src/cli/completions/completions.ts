import type { Command } from "commander"
import { Effect } from "effect"
import type { Action } from "../execute.ts"
import { outlineOf } from "./outline.ts"
import { SCRIPTS } from "./scripts.ts"

export const completions =
  (program: Command): Action<unknown> =>
  ([shell]) =>
    Effect.sync(() => {
      const script = SCRIPTS[shell as keyof typeof SCRIPTS](outlineOf(program))
      return { data: { shell, script }, text: () => script }
    })
