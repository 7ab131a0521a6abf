import type { SqlError } from "@effect/sql/SqlError"
import { Failure } from "../../domain/failure.ts"
import { EngineStopped } from "./engine-thread.ts"

/** A system error's name, such as `ENOSPC`, or PostgreSQL's SQLSTATE. */
export const codeOf = (error: unknown): string =>
  typeof error === "object" && error !== null && "code" in error ? String(error.code) : ""

export const messageOf = (error: unknown): string =>
  ((error instanceof Error ? error.message : String(error)) || codeOf(error)).replace(/\s+/g, " ").slice(0, 300)

const FILE_ERRORS: Readonly<Record<string, string>> = {
  EACCES: "permission denied",
  EPERM: "permission denied",
  EROFS: "the disk is read-only",
  ENOSPC: "the disk is full",
  EDQUOT: "the disk quota is used up",
  ENOENT: "there is no such file or folder",
  ENOTDIR: "part of the path is a file, not a folder",
  EEXIST: "a file is in the way",
  EISDIR: "it is a folder"
}

export const describeFileError = (error: unknown): string => FILE_ERRORS[codeOf(error)] ?? messageOf(error)

const CONNECTION_CODES = /^(08...|57P0[1235]|ECONN\w+|EPIPE|ETIMEDOUT|E\w+UNREACH|ENOTFOUND|EAI_AGAIN)$/
const CONNECTION_WORDS = /connection terminated|connection error|not queryable|trying to connect/i

const explain = (cause: unknown): string => {
  const [code, detail] = [codeOf(cause), messageOf(cause)]
  if (code === "53100" || /no space left/i.test(detail)) {
    return "The database's disk is full. Free some space, then try again."
  }
  if (cause instanceof EngineStopped) {
    return `The embedded database stopped (${detail}). What was committed is kept: try again.`
  }
  if (CONNECTION_CODES.test(code) || CONNECTION_WORDS.test(detail)) {
    return `The connection to the database was lost (${detail}). Check that it is running, then try again.`
  }
  if (code === "53200") return "The database ran out of memory. Close other programs, then try again."
  if (code === "53300") return "PostgreSQL has no connection to spare. Close some clients or raise max_connections."
  if (code === "25006") return "The database is read-only. Point DATABASE_URL at the primary server."
  if (code === "42501") return `The database refused access (${detail}). Make the user the owner of schema spyhop.`
  if (code === "XX001" || code === "XX002") return `The database is damaged (${detail}). Restore a backup.`
  return `The database refused a statement: ${detail}${code === "" ? "" : ` (${code})`}.`
}

/** One line for the user, with the fix where there is one. */
export const describeSqlError = (error: SqlError): Failure =>
  new Failure({ message: explain(error.cause ?? error), cause: error })
