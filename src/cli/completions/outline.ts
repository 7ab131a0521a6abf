import type { Command, Option } from "commander"
import { CATEGORIES } from "../../domain/category.ts"
import { SETTINGS_BY_KEY } from "../../domain/settings.ts"
import { PRESET_NAMES } from "../../domain/strategy.ts"

export interface Word {
  readonly text: string
  readonly about: string
}

/** What can be typed at one point of a command line. */
export interface Place {
  /** The commands so far, such as `spyhop webhook add`. For an option's value, its flag follows. */
  readonly path: string
  readonly words: ReadonlyArray<Word>
  readonly takesFiles: boolean
}

/** It stands for every command, since all take the same settings. */
export const SET = "--set"

const plain = (choices: ReadonlyArray<string>): ReadonlyArray<Word> => choices.map((text) => ({ text, about: "" }))

/** The parser leaves these open, because it knows neither the user's own strategies nor their letter case. */
const USUAL_VALUES: Readonly<Record<string, ReadonlyArray<string>>> = {
  "--category": CATEGORIES,
  "--strategy": PRESET_NAMES
}

const placeOfValue = (path: string, { long = "", flags, argChoices }: Option): Place => ({
  path: `${path} ${long}`,
  words: plain(argChoices ?? USUAL_VALUES[long] ?? []),
  takesFiles: /<file/.test(flags)
})

const placesUnder = (command: Command, path: string): ReadonlyArray<Place> => {
  const options = command.createHelp().visibleOptions(command)
  const { commands, registeredArguments: operands } = command
  const words = [
    ...commands.map((child) => ({ text: child.name(), about: child.description() })),
    ...plain(operands.flatMap(({ argChoices = [] }) => argChoices)),
    ...options.flatMap(({ long, description }) => (long === undefined ? [] : { text: long, about: description }))
  ]
  return [
    { path, words, takesFiles: operands.some((operand) => operand.name().startsWith("file")) },
    ...options.filter(({ required, long }) => required && long !== SET).map((option) => placeOfValue(path, option)),
    ...commands.flatMap((child) => placesUnder(child, `${path} ${child.name()}`))
  ]
}

export const outlineOf = (program: Command): ReadonlyArray<Place> => [
  ...placesUnder(program, program.name()),
  {
    path: SET,
    words: [...SETTINGS_BY_KEY].map(([key, { meaning }]) => ({ text: `${key}=`, about: meaning })),
    takesFiles: false
  }
]
