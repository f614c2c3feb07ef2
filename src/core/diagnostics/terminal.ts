export type Palette = Record<keyof typeof CODES, (text: string) => string>

const CODES = { bold: '1', dim: '90', red: '1;31', green: '1;32', yellow: '1;33', blue: '1;34', cyan: '1;36' }

export const paint = (code: string, text: string): string => `\x1b[${code}m${text}\x1b[0m`

export function paletteOf(color: boolean): Palette {
  const entries = Object.entries(CODES).map(([name, code]) => [
    name,
    (text: string) => (color ? paint(code, text) : text),
  ])
  return Object.fromEntries(entries) as Palette
}

export const PLAIN: Palette = paletteOf(false)

export const wantsColor = (stream: { isTTY?: boolean }): boolean => stream.isTTY === true && !process.env.NO_COLOR

const NAMED: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' }

const spelt = (code: string): string => (code.length > 2 ? `\\u${code}` : `\\x${code.padStart(2, '0')}`)

/**
 * Spells out control characters, so that text from a request cannot move the cursor, turn a line round or forge one.
 */
export const printable = (text: string): string =>
  text.replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, (char) => NAMED[char] ?? spelt(char.charCodeAt(0).toString(16)))
