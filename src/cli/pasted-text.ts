import { createInterface } from "node:readline"
import { Effect } from "effect"

/**
 * What is typed or pasted at the terminal, up to Ctrl-D. Node's line editor makes that the key on Windows too, and
 * takes lines of any length, which a terminal's own editor cuts short without a word.
 */
export const askForPaste = (what: string): Effect.Effect<string> =>
  Effect.async((resume) => {
    process.stderr.write(
      `Paste or type ${what}.\nTo finish, press Enter and then Ctrl-D, on Windows too. Ctrl-C cancels.\n`
    )
    const lines: Array<string> = []
    const editor = createInterface({ input: process.stdin, output: process.stderr, prompt: "", terminal: true })
    const finish = (): void => resume(Effect.succeed(lines.join("\n")))
    const abandon = (): void => editor.off("close", finish).close()
    editor.on("line", (line) => lines.push(line)).on("close", finish)
    editor.on("SIGINT", () => {
      abandon()
      resume(Effect.interrupt)
    })
    return Effect.sync(abandon)
  })
