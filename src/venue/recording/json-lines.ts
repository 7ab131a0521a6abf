import { open } from "node:fs/promises"
import { createInterface } from "node:readline"
import { pipeline, type Readable } from "node:stream"
import { createGunzip } from "node:zlib"
import { Either, ParseResult, Schema } from "effect"
import { Failure } from "../../domain/failure.ts"

const GZIP_MAGIC = 0x1f8b
/** Each chunk is a trip to the thread pool, which is slow on a busy machine. */
const CHUNK_BYTES = 2 ** 20

const openText = async (path: string): Promise<Readable> => {
  const file = await open(path)
  const { buffer } = await file.read(Buffer.alloc(2), 0, 2, 0).catch(async (error) => {
    await file.close()
    throw error
  })
  const bytes = file.createReadStream({ start: 0, highWaterMark: CHUNK_BYTES })
  // A failed pipeline destroys its last stream, which is where the reader hears of it.
  return buffer.readUInt16BE() === GZIP_MAGIC
    ? pipeline(bytes, createGunzip({ chunkSize: CHUNK_BYTES }), () => {})
    : bytes
}

/** Calls `take` for each line of a plain or gzipped file. One bad line fails the read: a stand-in must not drop rows. */
export const readJsonLines = async <A, I>(
  path: string,
  schema: Schema.Schema<A, I>,
  take: (record: A) => void
): Promise<void> => {
  const decode = Schema.decodeUnknownEither(schema)
  let input: Readable | undefined
  let count = 0
  try {
    input = await openText(path)
    for await (const line of createInterface({ input, crlfDelay: Number.POSITIVE_INFINITY })) {
      count++
      const text = line.trim()
      if (text === "") continue
      take(
        Either.getOrThrowWith(decode(JSON.parse(text)), (error) => {
          const [issue] = ParseResult.ArrayFormatter.formatErrorSync(error)
          return new Error(`${issue?.path.join(".")} ${issue?.message}`)
        })
      )
    }
  } catch (cause) {
    const place = count === 0 ? path : `line ${count} of ${path}`
    const problem = cause instanceof Error ? cause.message : String(cause)
    const message = `Cannot read ${place}: ${problem}. Give a JSON Lines file, plain or gzipped, with one record a line.`
    throw new Failure({ message, cause })
  } finally {
    input?.destroy()
  }
}
