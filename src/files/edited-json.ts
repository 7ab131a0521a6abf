/** A string, so that it is passed over, or what an editor or Python leaves in JSON that the standard forbids. */
const LAPSE = /"[^"\\\n]*(?:\\.[^"\\\n]*)*"?|,(?=\s*[\]}])|-?\b(?:NaN|Infinity)\b/g

const mended = (found: string): string => (found.startsWith('"') ? found : found === "," ? " " : "null")

/** Takes a comma before a closing bracket, and `NaN` or `Infinity` as unknown. Throws as `JSON.parse` does. */
export const parseEditedJson = (text: string): unknown => {
  try {
    return JSON.parse(text)
  } catch {
    return JSON.parse(text.replace(LAPSE, mended))
  }
}
