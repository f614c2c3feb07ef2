import { isJsonNumberText, type Json, JsonNumber } from '../json.ts'

const WORDS = new Map<string, Json>([
  ...['', '~', 'null', 'Null', 'NULL'].map((word) => [word, null] as const),
  ...['true', 'True', 'TRUE'].map((word) => [word, true] as const),
  ...['false', 'False', 'FALSE'].map((word) => [word, false] as const),
])

/** What a scalar without quotes stands for. 007, +4420 and 0x1F are more often codes than numbers, and stay text. */
export function plainValue(text: string): Json {
  if (text.length <= 5 && WORDS.has(text)) return WORDS.get(text) as Json
  if (text.charCodeAt(0) > 0x39) return text
  if (isJsonNumberText(text)) return new JsonNumber(text)
  return /^-?(\.\d+|(0|[1-9]\d*)\.)$/.test(text) ? JsonNumber.of(Number(text)) : text
}

/** One line break is a space, and each further one a line break. */
export const foldLines = (text: string): string =>
  text.includes('\n')
    ? text.replace(/(?<! ) *\r?\n[ \r\n]*/g, (gap) => gap.replace(/[^\n]/g, '').slice(1) || ' ')
    : text

/** The text between double quotes. Undefined if it has an escape that JSON lacks, but for those of a folded line. */
export function unescaped(raw: string): string | undefined {
  if (!raw.includes('\\')) return foldLines(raw)
  if (/\\\r?\n *\r?\n/.test(raw)) return undefined
  // A joined line and an escaped space become escapes of JSON, so that folding leaves them alone.
  const asJson = raw.replace(/( *)\\(?:\r?\n *|(.))/gs, (_, before: string, char: string | undefined) =>
    char === undefined ? '\\u0020'.repeat(before.length) : `${before}\\${char === ' ' ? 'u0020' : char}`,
  )
  try {
    return JSON.parse(`"${foldLines(asJson).replaceAll('\n', '\\n')}"`)
  } catch {
    return undefined
  }
}

/** The lines of a `>` block, without their indentation. Those that are indented further keep their breaks. */
export function foldBlock(lines: readonly string[]): string {
  let [text, blanks, last] = ['', 0, '']
  for (const line of lines) {
    if (line === '') blanks++
    else {
      const isJoined = !/^[ \t]/.test(line) && !/^[ \t]/.test(last)
      text += last === '' ? '\n'.repeat(blanks) : isJoined ? '\n'.repeat(blanks) || ' ' : '\n'.repeat(blanks + 1)
      text += line
      blanks = 0
      last = line
    }
  }
  return text
}
