import { fileURLToPath, pathToFileURL } from "node:url"
import { build } from "esbuild"

// Writes this version's fixture of the stored format into test/formats/releases, in place of any that it has.
const pathTo = (file) => fileURLToPath(new URL(`../${file}`, import.meta.url))
const [entry, outfile] = ["test/formats/write-fixture.ts", "node_modules/.cache/spyhop/write-fixture.mjs"].map(pathTo)

await import("./build.mjs")
await build({ entryPoints: [entry], outfile, bundle: true, platform: "node", format: "esm", packages: "external" })
await import(pathToFileURL(outfile).href)
