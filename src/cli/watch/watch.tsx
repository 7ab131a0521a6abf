import { Effect } from "effect"
import { render } from "ink"
import type { LoadedSettings } from "../../files/settings.ts"
import { Dashboard } from "./dashboard.tsx"
import { makeFeed } from "./feed.ts"
import { enterScreen } from "./screen.ts"

/** Shows the dashboard until the user quits or the process is told to stop. */
export const watch = (settings: LoadedSettings, strategy: string | undefined): Effect.Effect<void> =>
  Effect.gen(function* () {
    const feed = yield* makeFeed(settings)
    const screen = yield* Effect.acquireRelease(
      Effect.sync(() => enterScreen(process.stdout)),
      ({ leave }) => Effect.sync(leave)
    )
    const dashboard = <Dashboard feed={feed} terminal={process.stdout} strategy={strategy} />
    const app = yield* Effect.acquireRelease(
      // With `debug`, ink writes each frame whole and leaves the cursor alone.
      Effect.sync(() =>
        render(dashboard, { stdout: screen.frames, debug: true, patchConsole: false, exitOnCtrlC: false })
      ),
      ({ unmount }) => Effect.sync(() => unmount())
    )
    const quit = (): void => app.unmount()
    // Other signals interrupt the command. This one would end it at once, and leave the terminal as it is.
    process.once("SIGQUIT", quit)
    yield* Effect.promise(() => app.waitUntilExit())
  }).pipe(Effect.scoped)
