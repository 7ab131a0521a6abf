import type { ConnectionCounts } from "./channel.ts"
import type { ChaosOptions, Disturbance, FaultKind, PushSource, Source } from "./disturbances.ts"
import type { LiveSources } from "./live-sources.ts"
import type { Drop, Reorganisation } from "./settlement.ts"

/** `connection` counts a source's open connections from the oldest, which is 0. Without it, all are struck. */
export interface LiveControls {
  /** Connections that would hear news now: subscribed, and not stalled. The trade socket's by default. */
  readonly subscribers: (source?: PushSource) => number
  readonly connections: (source: PushSource) => ConnectionCounts
  /** They stay open and answer what they are asked, but never carry news again. */
  readonly stall: (source: PushSource, connection?: number) => void
  /** Hangs up in the middle of a frame. */
  readonly cut: (source: PushSource, connection?: number) => void
  /** Stalls every trade socket that is open now. */
  readonly stallSockets: () => void
  readonly dropSockets: () => void
  /** Scripts a fault on a source's next frames or requests. The result lifts it. */
  readonly disturb: (source: Source, disturbance: Disturbance) => () => void
  /** From now on, each frame of news is sent as `rewrite` gives it. */
  readonly drift: (source: PushSource, rewrite: (frame: string) => string) => void
  /** Draws faults from a seed. The result ends that, and flushes. */
  readonly startChaos: (options: ChaosOptions) => () => void
  /** Delivers every frame and Data API row that a fault holds back. */
  readonly flush: () => void
  /** Replaces the newest `depth` blocks. Dropped fills leave the chain, the Data API and the truth. */
  readonly reorganise: (depth: number, options?: { readonly drop?: Drop }) => Reorganisation
  /** How often `disturb`, `startChaos`, `phantom` and `reorganise` have struck. */
  readonly faultCounts: () => Readonly<Record<FaultKind, number>>
}

export const createLiveControls = (live: LiveSources): LiveControls => ({
  subscribers: (source = "trades") => live.channelOf(source).counts().listening,
  connections: (source) => live.channelOf(source).counts(),
  stall: (source, connection) => live.channelOf(source).stall(connection),
  cut: (source, connection) => live.channelOf(source).cut(connection),
  stallSockets: () => live.channelOf("trades").stall(),
  dropSockets: () => live.channelOf("trades").drop(),
  disturb: (source, disturbance) => live.disturbances.add(source, disturbance),
  drift: (source, rewrite) => {
    live.channelOf(source).rewrite = rewrite
  },
  startChaos: (options) => {
    const end = live.disturbances.startChaos(options)
    return () => {
      end()
      live.flush()
    }
  },
  flush: () => live.flush(),
  reorganise: (depth, { drop = [] } = {}) => live.settlement.reorganise(depth, drop),
  faultCounts: () => ({ ...live.disturbances.counts })
})
