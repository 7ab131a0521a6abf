import { createHmac, timingSafeEqual } from "node:crypto"
import { DAY, type Millis, SECOND } from "../../domain/time.ts"

// A browser sends a cookie to every port of a host, so the cookie is never the token. It is a date signed with the
// token, which lets its bearer read until then. A new token ends every pass.

export const PASS_LASTS_MS = 30 * DAY

export const isSameSecret = (given: string, expected: string): boolean => {
  const [a, b] = [Buffer.from(given), Buffer.from(expected)]
  return a.length === b.length && timingSafeEqual(a, b)
}

const sign = (text: string, token: string): string => createHmac("sha256", token).update(text).digest("base64url")

/** Two daemons on one host must not overwrite each other's cookie. */
const cookieName = (token: string): string => `spyhop-${sign("name", token).slice(0, 8)}`

const passUntil = (until: number, token: string): string => `${until}.${sign(`read until ${until}`, token)}`

const cookie = (token: string, value: string, lastsMs: number, secure: boolean): string =>
  `${cookieName(token)}=${value}; Max-Age=${lastsMs / SECOND}; Path=/; HttpOnly; SameSite=Strict${secure ? "; Secure" : ""}`

export const grantReadPass = (token: string, secure: boolean, now: Millis = Date.now()): string =>
  cookie(token, passUntil(now + PASS_LASTS_MS, token), PASS_LASTS_MS, secure)

export const dropReadPass = (token: string, secure: boolean): string => cookie(token, "", 0, secure)

export const holdsReadPass = (cookies: string | undefined, token: string, now: Millis = Date.now()): boolean => {
  if (cookies === undefined) return false
  const name = cookieName(token)
  return cookies.split(";").some((pair) => {
    const [key, value = ""] = pair.trim().split("=")
    const until = Number.parseInt(value, 10)
    return key === name && until > now && isSameSecret(value, passUntil(until, token))
  })
}
