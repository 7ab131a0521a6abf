import { Predicate } from "effect"
import { printable } from "./wire/fields.ts"

const BY_CODE: Readonly<Record<string, string>> = {
  ECONNREFUSED: "the connection was refused",
  ECONNRESET: "the connection was cut",
  UND_ERR_SOCKET: "the connection was cut",
  ENOTFOUND: "the host name was not found",
  EAI_AGAIN: "the host name could not be looked up",
  ENETUNREACH: "the network is unreachable",
  EHOSTUNREACH: "the host is unreachable",
  ETIMEDOUT: "the connection timed out",
  UND_ERR_CONNECT_TIMEOUT: "the connection timed out"
}

/** A socket's error in plain words. */
export const describeNetworkFault = (error: unknown): string => {
  const code = Predicate.hasProperty(error, "code") ? String(error.code) : ""
  const message = error instanceof Error ? printable(error.message, 200) : ""
  return BY_CODE[code] ?? (message || code || "the connection failed")
}
