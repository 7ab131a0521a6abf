import { stat } from "node:fs/promises"
import { homedir } from "node:os"
import { dirname, join, resolve } from "node:path"
import { Effect, Either } from "effect"
import envPaths from "env-paths"
import { Misuse } from "../domain/failure.ts"
import { readSettings, SETTINGS_BY_KEY, type SettingFault, type Settings } from "../domain/settings.ts"
import { listFaults, quoted } from "./problems.ts"
import {
  fromDotenv,
  fromFlags,
  fromVariables,
  fromYaml,
  type GivenSetting,
  type SettingSource
} from "./setting-sources.ts"
import { MEGABYTE, readText } from "./text-file.ts"

export { variableOf } from "./setting-sources.ts"

export interface SettingInputs {
  /** Each `key=value` given with `--set`. */
  readonly flags: ReadonlyArray<string>
  readonly env: Readonly<Record<string, string | undefined>>
  readonly cwd: string
}

export type LoadedSettings = Settings & {
  readonly home: string
  /** The given texts of the settings that are rules, not places or secrets, from which a daemon can rebuild them. */
  readonly ruleTexts: Readonly<Record<string, string>>
}

const PLACE_KEY = /^(home|port|(venue|feeds|log)\..*)$/
const SECRET_KEY = /^(databaseUrl|redisUrl|feeds\.chainUrl|telegram\.apiUrl)$|(token|secret|key|password)$/i

const withoutCredentials = (text: string): string =>
  text.replace(/^(\s*[\w+]+:\/\/)?.*@/s, "$1***@").replace(/\?.*/s, "?***")

const describeFault = ({ key, expected }: SettingFault, given: GivenSetting | undefined): string => {
  if (given === undefined) return `${key} is ${SETTINGS_BY_KEY.get(key)?.fallback} by default. Expected ${expected}.`
  const value = SECRET_KEY.test(key) ? "not valid (its value is secret)" : quoted(withoutCredentials(given.text))
  return `${given.origin} is ${value}. Expected ${expected}.`
}

const onlyFaults = (faults: ReadonlyArray<string>): SettingSource => ({ given: [], faults })

// A folder does not count: `.env` is a common name for a Python environment.
const isFile = (path: string): Effect.Effect<boolean> =>
  Effect.promise(() =>
    stat(path).then(
      (facts) => facts.isFile(),
      () => false
    )
  )

const readFirstOf = (
  paths: ReadonlyArray<string>,
  read: (text: string, path: string) => Effect.Effect<SettingSource>
): Effect.Effect<SettingSource> =>
  Effect.gen(function* () {
    for (const path of paths) {
      if (yield* isFile(path)) return yield* read(yield* readText(path, MEGABYTE), path)
    }
    return onlyFaults([])
  }).pipe(Effect.catchAll(({ message }) => Effect.succeed(onlyFaults([message]))))

// The YAML parser is loaded only when there is a file for it, since settings are read on every command.
const readYaml = (text: string, path: string): Effect.Effect<SettingSource> =>
  Effect.promise(() => import("./yaml-tree.ts")).pipe(
    Effect.map(({ parseYaml }) =>
      Either.match(parseYaml(text), {
        onLeft: (faults) => onlyFaults(faults.map((fault) => `${path} ${fault}`)),
        onRight: (tree) => fromYaml(tree, path, dirname(path))
      })
    )
  )

/** Sources come weakest first. */
const strongestByKey = (sources: ReadonlyArray<SettingSource>): ReadonlyMap<string, GivenSetting> =>
  new Map(sources.flatMap(({ given }) => given.map((setting) => [setting.key, setting] as const)))

const pathIn = (given: GivenSetting | undefined, { env, cwd }: SettingInputs): string | null => {
  const text = given?.text.trim() ?? ""
  if (text === "") return null
  const expanded = text.replace(/^~(?=$|[/\\])/, () => env.HOME || homedir())
  return resolve(cwd, given?.folder ?? "", expanded)
}

const homeIn = (given: ReadonlyMap<string, GivenSetting>, inputs: SettingInputs): string =>
  pathIn(given.get("home"), inputs) ?? envPaths("spyhop", { suffix: "" }).data

/** Flags, then the environment, `.env`, `spyhop.yaml` and the defaults. Every fault is reported at once. */
export const loadSettings = (inputs: SettingInputs): Effect.Effect<LoadedSettings, Misuse> =>
  Effect.gen(function* () {
    const { flags, env, cwd } = inputs
    const dotenv = yield* readFirstOf([resolve(cwd, ".env")], (text, path) => Effect.succeed(fromDotenv(text, path)))
    const overrides = [dotenv, fromVariables(env, "the environment"), fromFlags(flags)]
    const folders = [resolve(cwd), homeIn(strongestByKey(overrides), inputs)]
    const yamlPaths = folders.flatMap((folder) => [join(folder, "spyhop.yaml"), join(folder, "spyhop.yml")])
    const sources = [yield* readFirstOf(yamlPaths, readYaml), ...overrides]

    const given = strongestByKey(sources)
    const read = readSettings(new Map([...given].map(([key, { text }]) => [key, text])))
    const faults = [
      ...sources.flatMap((source) => source.faults),
      ...(Either.isLeft(read) ? read.left.map((fault) => describeFault(fault, given.get(fault.key))) : [])
    ]
    if (Either.isLeft(read) || faults.length > 0) {
      const heading = faults.length === 1 ? "A setting needs mending:" : `${faults.length} settings need mending:`
      return yield* new Misuse({ message: listFaults(heading, faults) })
    }
    const categories = { ...read.right.categories, rules: pathIn(given.get("categories.rules"), inputs) }
    const texts = [...given].filter(([key]) => !PLACE_KEY.test(key) && !SECRET_KEY.test(key))
    const ruleTexts = {
      ...Object.fromEntries(texts.map(([key, { text }]) => [key, text])),
      "categories.rules": categories.rules ?? ""
    }
    return { ...read.right, home: homeIn(given, inputs), categories, ruleTexts }
  })
