import { Effect, Metric, MetricBoundaries } from "effect"
import { SECOND } from "../domain/time.ts"
import type { Attempt } from "../store/webhook-attempts.ts"

const attempts = Metric.counter("spyhop_deliveries_total", { description: "Webhook attempts, by outcome" })
const durations = Metric.histogram(
  "spyhop_delivery_seconds",
  MetricBoundaries.fromIterable([0.005, 0.025, 0.1, 0.25, 1, 2.5, 10]),
  "From sending a webhook to its answer"
)

export const countAttempt = ({ outcome, durationMs }: Attempt): Effect.Effect<void> =>
  Effect.zipRight(
    Metric.increment(Metric.tagged(attempts, "outcome", outcome)),
    durationMs === null ? Effect.void : Metric.update(durations, durationMs / SECOND)
  )
