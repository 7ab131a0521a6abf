import pg from "pg"

/** Starts a `copy … from stdin`, whose one parameter is the rows in the format that it names. */
export const COPY = "/* copy */"

interface CopyConnection extends pg.Connection {
  sendCopyFromChunk(chunk: Buffer): void
  endCopyFrom(): void
}

/** The driver has no COPY of its own. The embedded engine cannot wait for the rows, so it gets them with the statement. */
export const copyQuery = (text: string, rows: Buffer, isEmbedded: boolean): pg.Query => {
  const query = new pg.Query(text)
  const submitText = query.submit.bind(query)
  const sendRows = (connection: CopyConnection): void => {
    connection.sendCopyFromChunk(rows)
    connection.endCopyFrom()
  }
  if (!isEmbedded) return Object.assign(query, { handleCopyInResponse: sendRows })
  const submit = (connection: CopyConnection): void => {
    connection.stream.cork()
    submitText(connection)
    sendRows(connection)
    connection.stream.uncork()
  }
  return Object.assign(query, { submit, handleCopyInResponse: () => {} })
}
