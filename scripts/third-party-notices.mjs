import { readdirSync, readFileSync } from "node:fs"
import { join } from "node:path"

const noticeOf = (folder) => {
  const { name, version, license } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"))
  const files = readdirSync(folder).filter((file) => /^(licen[cs]e|notice)/i.test(file))
  const texts = files.map((file) => readFileSync(join(folder, file), "utf8").trim())
  return [`== ${name} ${version} (${license})`, ...texts].join("\n\n")
}

/** The licences of the packages in these bundles, which require that their text goes wherever their code does. */
export const noticesFor = (root, builds) => {
  const inputs = builds.flatMap(({ metafile }) => Object.keys(metafile.inputs))
  const folders = new Set(inputs.flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []))
  return `${[...folders]
    .sort()
    .map((folder) => noticeOf(join(root, folder)))
    .join("\n\n")}\n`
}
