import { parse as parseDotenv } from "dotenv"
import { Either } from "effect"
import { nearestName, onOff } from "../domain/setting-types.ts"
import { keysLike, SETTINGS_BY_KEY, settingAt } from "../domain/settings.ts"
import { quoted } from "./problems.ts"
import type { YamlEntry, YamlTree } from "./yaml-tree.ts"

export interface GivenSetting {
  readonly key: string
  readonly text: string
  /** Where the user wrote it, for messages. */
  readonly origin: string
  /** What a relative path in it starts from, if not the working folder. */
  readonly folder?: string
}

/** What one source says. Of two values for a key, the later counts. */
export interface SettingSource {
  readonly given: ReadonlyArray<GivenSetting>
  readonly faults: ReadonlyArray<string>
}

type Finding = GivenSetting | string

const sourceOf = (findings: ReadonlyArray<Finding>): SettingSource => ({
  given: findings.filter((finding) => typeof finding !== "string"),
  faults: findings.filter((finding) => typeof finding === "string")
})

const upperSnake = (key: string): string =>
  key
    .replace(/([a-z\d])([A-Z])/g, "$1_$2")
    .replace(/[.-]/g, "_")
    .toUpperCase()

const prefixed = (key: string): string => `SPYHOP_${upperSnake(key)}`

/** The environment variable of a setting: `signals.minVote` is `SPYHOP_SIGNALS_MIN_VOTE`. */
export const variableOf = (key: string): string => SETTINGS_BY_KEY.get(key)?.variable ?? prefixed(key)

const KEYS = [...SETTINGS_BY_KEY.keys()]

// The SPYHOP_ form comes last and so wins: a plain DATABASE_URL may be meant for another program.
const KEY_BY_VARIABLE: ReadonlyMap<string, string> = new Map([
  ...KEYS.map((key) => [variableOf(key), key] as const),
  ...KEYS.map((key) => [prefixed(key), key] as const)
])

const LIVE_EXECUTION = "LIVE_EXECUTION_ENABLED"
const NO_ORDERS = "Spyhop holds no key and places no orders. Remove it, and let your own executor act on the webhooks."

/** Compares in the variables' spelling, so that a wrong case, a missing group or a variable's name is recognised. */
const nearestKey = (name: string): string | undefined => {
  const spelled = upperSnake(name).replace(/^SPYHOP_/, "")
  const keyByName = new Map([...KEY_BY_VARIABLE].map(([variable, key]) => [variable.replace(/^SPYHOP_/, ""), key]))
  const names = [...keyByName.keys()]
  const nearest = keyByName.has(spelled)
    ? spelled
    : (names.find((known) => known.endsWith(`_${spelled}`)) ?? nearestName(spelled, names))
  return keyByName.get(nearest ?? "")
}

/** A mistyped line can put a whole URL where the name belongs, so only what looks like a name is repeated. */
const nameIn = (text: string): string => /^[\w.-]{0,80}/.exec(text)?.[0] ?? ""

const unknownName = (place: string, text: string, spell: (key: string) => string = (key) => key): string => {
  const name = nameIn(text)
  if (upperSnake(name).endsWith(LIVE_EXECUTION)) return `${place}: ${name} is refused. ${NO_ORDERS}`
  const nearest = name.startsWith("strategies.") ? nearestName(name, keysLike(name)) : nearestKey(name)
  const fix = nearest === undefined ? "Remove it, or check its name." : `Did you mean ${spell(nearest)}?`
  return `${place}: ${quoted(name === text ? name : `${name}…`)} is not a setting. ${fix}`
}

export const fromFlags = (flags: ReadonlyArray<string>): SettingSource =>
  sourceOf(
    flags.map((flag) => {
      const [name = "", ...value] = flag.split("=")
      const key = name.trim()
      if (settingAt(key) === undefined) return unknownName("--set", key)
      if (value.length === 0) return `--set ${key} has no value. Write --set ${key}=VALUE.`
      return { key, text: value.join("="), origin: `--set ${key}` }
    })
  )

export const fromVariables = (
  variables: Readonly<Record<string, string | undefined>>,
  place: string
): SettingSource => {
  const textOf = (name: string): string => variables[name]?.trim() ?? ""
  const given = [...KEY_BY_VARIABLE]
    .filter(([name]) => textOf(name) !== "")
    .map(([name, key]) => ({ key, text: textOf(name), origin: `${name} in ${place}` }))
  const unknown = Object.keys(variables)
    .filter((name) => /^SPYHOP_(?!TEST_)/i.test(name) && !KEY_BY_VARIABLE.has(name) && textOf(name) !== "")
    .map((name) => unknownName(`In ${place}`, name, variableOf))
  const wantsOrders = Either.getOrElse(onOff(textOf(LIVE_EXECUTION)), () => false)
  return { given, faults: wantsOrders ? [...unknown, `${LIVE_EXECUTION} is on in ${place}. ${NO_ORDERS}`] : unknown }
}

export const fromDotenv = (text: string, path: string): SettingSource => {
  // The parser's time grows with the square of a run of blank lines.
  const variables = parseDotenv(text.replace(/\n\s+/g, "\n"))
  const { given, faults } = fromVariables(variables, path)
  // The parser passes over lines that it cannot read, which would leave a setting at its default unnoticed.
  const skipped = text.split("\n").flatMap((line, index) => {
    const name = /^\s*(?:export\s+|setx?\s+|\$env:)?(\w+)/i.exec(line)?.[1] ?? ""
    const isSkipped = KEY_BY_VARIABLE.has(name) && !(name in variables)
    return isSkipped ? `${path} line ${index + 1} cannot be read. Write it as ${name}=VALUE.` : []
  })
  return { given, faults: [...faults, ...skipped] }
}

const textOfYaml = (value: YamlTree): string | undefined => {
  if (value.kind === "text") return value.text
  if (value.kind !== "list") return undefined
  const texts = value.items.flatMap((item) => (item.kind === "text" ? item.text : []))
  return texts.length === value.items.length ? texts.join(",") : undefined
}

export const fromYaml = (tree: YamlTree, path: string, folder: string): SettingSource => {
  const lineByKey = new Map<string, number>()
  const read = (prefix: string, { key: name, line, value }: YamlEntry): ReadonlyArray<Finding> => {
    const key = prefix + name
    const place = `${path} line ${line}`
    if (settingAt(key) !== undefined) {
      const earlier = lineByKey.get(key)
      lineByKey.set(key, line)
      if (earlier !== undefined) return [`${place}: ${key} is already set on line ${earlier}. Remove one of the two.`]
      if (value.kind === "empty") return []
      const text = textOfYaml(value)
      if (text === undefined) return [`${place}: ${key} takes a value, not keys of its own.`]
      return [{ key, text, origin: `${key} in ${place}`, folder }]
    }
    if (value.kind === "map") return value.entries.flatMap((entry) => read(`${key}.`, entry))
    const member = keysLike(`${key}.*`).find((known) => known.startsWith(`${key}.`))
    if (member === undefined) return [unknownName(place, key)]
    return value.kind === "empty"
      ? []
      : [`${place}: ${key} is a group. Set one of its keys, such as "${member}: VALUE".`]
  }
  if (tree.kind === "map") return sourceOf(tree.entries.flatMap((entry) => read("", entry)))
  return sourceOf(tree.kind === "empty" ? [] : [`${path} line ${tree.line}: expected lines such as "strict: false".`])
}
