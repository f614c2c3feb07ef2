import { isJsonNumberText, type Json, JsonNumber } from '../../json/json.ts'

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

const ESCAPE = /\\(?:x([\da-fA-F]{2})|u([\da-fA-F]{4})|U(000[\da-fA-F]{5})|\r?\n *|(.))|(?<! ) *\r?\n[ \r\n]*/gs
const ESCAPED: Record<string, string> = {
  '"': '"',
  '\\': '\\',
  '/': '/',
  ' ': ' ',
  n: '\n',
  r: '\r',
  t: '\t',
  b: '\b',
  f: '\f',
  _: '\xa0',
}

/** The text between double quotes. Undefined if it has a rare or wrong escape. */
export function unescaped(raw: string): string | undefined {
  if (!raw.includes('\\')) return foldLines(raw)
  let isCommon = !/\\\r?\n *\r?\n|\\ +\r?\n/.test(raw)
  const text = raw.replace(ESCAPE, (whole, x?: string, u?: string, wide?: string, char?: string) => {
    const code = x ?? u ?? wide
    if (code) return String.fromCodePoint(Number.parseInt(code, 16))
    if (char === undefined) return whole.startsWith('\\') ? '' : foldLines(whole)
    isCommon &&= char in ESCAPED
    return ESCAPED[char] ?? ''
  })
  return isCommon ? text : undefined
}

/** The lines of a `>` block, without their indentation. Those that are indented further keep their breaks. */
export function foldBlock(lines: readonly string[]): string {
  let text = ''
  let blanks = 0
  let previous = ''
  for (const line of lines) {
    if (line === '') {
      blanks++
      continue
    }
    text += gapBetween(previous, line, blanks) + line
    blanks = 0
    previous = line
  }
  return text
}

function gapBetween(previous: string, line: string, blanks: number): string {
  const breaks = '\n'.repeat(blanks)
  if (previous === '') return breaks
  const isIndented = /^[ \t]/.test(line) || /^[ \t]/.test(previous)
  return isIndented ? `${breaks}\n` : breaks || ' '
}
