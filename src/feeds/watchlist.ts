import { Effect } from "effect"

/** A set that changes while a feed runs. */
export interface Watchlist<A> {
  /** Called for every row of a feed, so it must be quick. */
  readonly isWatched: (item: A) => boolean
  readonly current: () => ReadonlySet<A>
  /** The result ends the listening. */
  readonly onChange: (listener: () => void) => () => void
}

export interface WritableWatchlist<A> extends Watchlist<A> {
  /** Listeners hear of it only if the members differ. */
  readonly set: (items: Iterable<A>) => void
}

export const makeWatchlist = <A>(initial: Iterable<A> = []): WritableWatchlist<A> => {
  let members: ReadonlySet<A> = new Set(initial)
  const listeners = new Set<() => void>()
  return {
    isWatched: (item) => members.has(item),
    current: () => members,
    onChange: (listener) => {
      listeners.add(listener)
      return () => void listeners.delete(listener)
    },
    set: (items) => {
      const next = new Set(items)
      if (haveSameMembers(members, next)) return
      members = next
      for (const listener of [...listeners]) listener()
    }
  }
}

export const haveSameMembers = <A>(a: ReadonlySet<A>, b: ReadonlySet<A>): boolean =>
  a.size === b.size && [...a].every((item) => b.has(item))

/** Waits until the list passes `test`, which may be at once. */
export const untilList = <A>(
  list: Pick<Watchlist<A>, "current" | "onChange">,
  test: (members: ReadonlySet<A>) => boolean
): Effect.Effect<void> =>
  Effect.async((resume) => {
    const check = (): void => {
      if (!test(list.current())) return
      stop()
      resume(Effect.void)
    }
    const stop = list.onChange(check)
    check()
    return Effect.sync(stop)
  })
