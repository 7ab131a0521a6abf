import { type Either, Schema } from "effect"
import { decoderOf, field, readFlag, Text } from "./fields.ts"

// The reply also has the user's IP address, which goes no further than here.
const Geoblock = Schema.Struct({ blocked: field("true or false", readFlag), country: Text, region: Text })
export type Geoblock = typeof Geoblock.Type

export const decodeGeoblock: (body: unknown) => Either.Either<Geoblock, string> = decoderOf(Geoblock)
