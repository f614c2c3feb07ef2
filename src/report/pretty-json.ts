import { paint } from '../core/diagnostics/terminal.ts'

const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|\{\s*\}|\[\s*\]|[{}[\],:]|[^\s{}[\],:]+/g

function colorOf(token: string, isKey: boolean): string {
  if (token.startsWith('"')) return isKey ? '1;34' : '0;32'
  if (token === 'null') return '0;35'
  if (token === 'true' || token === 'false') return '0;33'
  return /^[-\d]/.test(token) ? '0;36' : '1;39'
}

/** Indents valid JSON token by token, so that escapes, digits and repeated keys stay as they came. */
export function prettyJson(text: string, color: boolean): string {
  const tokens = text.match(TOKEN) ?? []
  let depth = 0
  const newLine = (): string => `\n${'  '.repeat(depth)}`
  const pieces = tokens.map((written, index) => {
    const token = /^[[{]/.test(written) ? written.replace(/\s/g, '') : written
    const shown = color ? paint(colorOf(token, tokens[index + 1] === ':'), token) : token
    if (token === '{' || token === '[') depth++
    if (token === '}' || token === ']') {
      depth--
      return newLine() + shown
    }
    if (token === '{' || token === '[' || token === ',') return shown + newLine()
    return token === ':' ? `${shown} ` : shown
  })
  return `${pieces.join('')}\n`
}
