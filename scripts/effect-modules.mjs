import { readFile } from "node:fs/promises"

const FROM_BARREL = /^import \{([^}]*)\} from "effect"/m

const importOf = (specifier) => {
  const [name, alias = name] = specifier.split(" as ")
  return /^[A-Z]/.test(name) ? `import * as ${alias} from "effect/${name}";` : `import { ${specifier} } from "effect";`
}

const rewrite = (_, list) =>
  list
    .split(",")
    .map((specifier) => specifier.trim())
    .filter((specifier) => specifier !== "" && !specifier.startsWith("type "))
    .map(importOf)
    .join("")

/**
 * Turns `import { Effect } from "effect"` into an import of that one module. The bundler then leaves out the functions
 * that are never called, which it cannot do through the package's index, and every thread starts sooner.
 */
export const effectModules = {
  name: "effect-modules",
  setup: (build) =>
    build.onLoad({ filter: /\.ts$/ }, async ({ path }) => ({
      contents: (await readFile(path, "utf8")).replace(FROM_BARREL, rewrite),
      loader: "ts"
    }))
}
