import { Failure } from '../../core/diagnostics/diagnostic.ts'

export type Dialect = 'postgres' | 'mysql'

export interface Token {
  /** A `name` is an identifier in quotes. */
  kind: 'space' | 'string' | 'name' | 'word' | 'mark'
  text: string
}

export const refusedStatement = (cause: string, hint?: string): Failure =>
  new Failure({ code: 'sql-refused', message: `the statement is refused: ${cause}`, hint })

const WORD = /[A-Za-z_\x80-\uffff][\w$\x80-\uffff]*/y
const COMMENTS: Record<Dialect, RegExp> = { postgres: /--[^\r\n]*/y, mysql: /(?:#|--(?=[\0- \x7f]|$))[^\n]*/y }
const DOLLAR_QUOTE = /\$(?:[A-Za-z_\x80-\uffff][\w\x80-\uffff]*)?\$/y

/** Splits a statement as its database will. Whatever a server's settings could make it read otherwise is refused. */
export function tokenize(statement: string, dialect: Dialect): Token[] {
  if (statement.includes('\0')) throw refusedStatement('it holds a zero byte')
  const tokens: Token[] = []
  for (let at = 0; at < statement.length; ) {
    const [kind, end] = tokenAt(statement, at, dialect)
    if (end <= at) throw refusedStatement('a quote or a comment is never closed')
    tokens.push({ kind, text: statement.slice(at, end) })
    at = end
  }
  return tokens
}

type TokenEnd = [kind: Token['kind'], end: number]

function matchAt(pattern: RegExp, text: string, at: number): string | undefined {
  pattern.lastIndex = at
  return pattern.exec(text)?.[0]
}

/** The token that begins at `at`. One that is never closed ends no later than it begins. */
function tokenAt(text: string, at: number, dialect: Dialect): TokenEnd {
  const char = text[at]
  const blank = matchAt(/[ \t\r\n\f\v]+/y, text, at) ?? matchAt(COMMENTS[dialect], text, at)
  if (blank) return ['space', at + blank.length]
  if (text.startsWith('/*', at)) return ['space', endOfComment(text, at, dialect)]
  if (char === "'") return ['string', endOfQuote(text, at)]
  if (char === '"' || (char === '`' && dialect === 'mysql')) return ['name', endOfQuote(text, at)]
  const special = dialect === 'postgres' ? postgresTokenAt(text, at) : undefined
  if (special) return special
  const word = matchAt(WORD, text, at)
  return word ? ['word', at + word.length] : ['mark', at + 1]
}

function postgresTokenAt(text: string, at: number): TokenEnd | undefined {
  const tag = matchAt(DOLLAR_QUOTE, text, at)
  if (tag) {
    const close = text.indexOf(tag, at + tag.length)
    return ['string', close < 0 ? at : close + tag.length]
  }
  if (matchAt(/u&"/iy, text, at)) throw refusedStatement('a name is written with Unicode escapes')
  return text.startsWith('??', at) ? ['mark', at + 2] : undefined
}

/** PostgreSQL's comments nest. MySQL's do not, and it runs those that begin with `!`. */
function endOfComment(text: string, start: number, dialect: Dialect): number {
  if (dialect === 'mysql' && /^(M?!|\+)/i.test(text.slice(start + 2, start + 4)))
    throw refusedStatement('it has a comment that the server would run')
  const marks = dialect === 'mysql' ? /\*\//g : /\/\*|\*\//g
  marks.lastIndex = start + 2
  for (let depth = 1, mark = marks.exec(text); mark; mark = marks.exec(text)) {
    depth += mark[0] === '/*' ? 1 : -1
    if (depth === 0) return marks.lastIndex
  }
  return start
}

/** A doubled quote reads as two strings in a row, which comes to the same here. */
function endOfQuote(text: string, start: number): number {
  const close = text.indexOf(text.charAt(start), start + 1)
  let backslashes = 0
  while (text[close - 1 - backslashes] === '\\') backslashes++
  if (backslashes % 2 === 1)
    throw refusedStatement('a backslash stands before a quote', 'double the quote, or pass the text as a parameter')
  return close + 1
}
