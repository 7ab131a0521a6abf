import { sha256 } from "@noble/hashes/sha2"
import { bytesToHex } from "@noble/hashes/utils"

/** A short id that follows from its text, so that a replay gives the same ids as the live run. */
export const digest = (text: string, length: number): string => bytesToHex(sha256(text)).slice(0, length)
