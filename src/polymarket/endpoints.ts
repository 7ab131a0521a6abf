import type { Settings } from "../domain/settings.ts"

export interface Endpoints {
  readonly data: string
  readonly gamma: string
  readonly clob: string
  readonly geoblock: string
  readonly trades: string
  readonly market: string
}

const POLYMARKET: Endpoints = {
  data: "https://data-api.polymarket.com/v2",
  gamma: "https://gamma-api.polymarket.com",
  clob: "https://clob.polymarket.com",
  geoblock: "https://polymarket.com/api/geoblock",
  trades: "wss://ws-live-data.polymarket.com",
  market: "wss://ws-subscriptions-clob.polymarket.com/ws/market"
}

const under = (origin: string): Endpoints => ({
  data: `${origin}/data/v2`,
  gamma: `${origin}/gamma`,
  clob: `${origin}/clob`,
  geoblock: `${origin}/api/geoblock`,
  trades: `${origin.replace(/^http/i, "ws")}/ws/trades`,
  market: `${origin.replace(/^http/i, "ws")}/ws/market`
})

/** Where each service is: its own setting, else under `venue.url`, else at Polymarket. */
export const endpointsOf = (venue: Settings["venue"]): Endpoints => {
  const base = venue.url === null ? POLYMARKET : under(venue.url.replace(/\/+$/, ""))
  return {
    data: venue.dataUrl ?? base.data,
    gamma: venue.gammaUrl ?? base.gamma,
    clob: venue.clobUrl ?? base.clob,
    geoblock: venue.geoblockUrl ?? base.geoblock,
    trades: venue.tradesUrl ?? base.trades,
    market: venue.marketUrl ?? base.market
  }
}
