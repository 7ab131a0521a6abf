import { randomBytes } from "node:crypto"
import { Either } from "effect"
import { Misuse } from "../domain/failure.ts"

export const WEBHOOK_FORMATS = ["json", "discord", "slack"] as const
export type WebhookFormat = (typeof WEBHOOK_FORMATS)[number]

const SECRET_PREFIX = "whsec_"
const LONGEST_URL = 2_000
const LONGEST_SECRET = 512

export const parseUrl = (text: string): Either.Either<string, Misuse> => {
  const url = /^https?:\/\//i.test(text.trim()) ? URL.parse(text) : null
  if (url === null || url.port === "0" || url.href.length > LONGEST_URL) {
    const message = `A webhook's URL starts with http:// or https:// and has at most ${LONGEST_URL} characters, such as https://example.com/hook.`
    return Either.left(new Misuse({ message }))
  }
  url.hash = ""
  return Either.right(url.href)
}

/** Makes a secret if none is given. */
export const parseSecret = (text = randomBytes(32).toString("base64")): Either.Either<string, Misuse> => {
  const key = text.trim().replace(new RegExp(`^${SECRET_PREFIX}`), "")
  if (key !== "" && key.length <= LONGEST_SECRET && Buffer.from(key, "base64").toString("base64") === key) {
    return Either.right(SECRET_PREFIX + key)
  }
  const message = `A webhook's secret is base64 of at most ${LONGEST_SECRET} characters, with or without "${SECRET_PREFIX}" in front. Make one with "openssl rand -base64 32", or leave it out and Spyhop makes one.`
  return Either.left(new Misuse({ message }))
}

export const formatOfUrl = (href: string): WebhookFormat => {
  const { hostname, pathname } = new URL(href)
  // Discord also takes Slack's format, at an address that ends in /slack.
  if (/(^|\.)discord(app)?\.com$/.test(hostname)) return /\/slack\/?$/.test(pathname) ? "slack" : "discord"
  return /^hooks\.slack(-gov)?\.com$/.test(hostname) ? "slack" : "json"
}

// Many services put a token in the path, and no rule tells a token from a name, so only these words are shown.
const HARMLESS_SEGMENT = /^(|api|v\d|(web)?hooks?|services|spyhop|events?|signals?|alerts?)$/i

export const shownUrl = (href: string): string => {
  const { origin, pathname } = new URL(href)
  const segments = pathname.split("/").map((segment) => (HARMLESS_SEGMENT.test(segment) ? segment : "***"))
  return origin + segments.join("/")
}
