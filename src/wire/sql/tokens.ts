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

function tokenAt(text: string, at: number, dialect: Dialect): [Token['kind'], end: number] {
  const match = (pattern: RegExp): string | undefined => {
    pattern.lastIndex = at
    return pattern.exec(text)?.[0]
  }
  const char = text[at] as string
  const blank = match(/[ \t\r\n\f\v]+/y) ?? match(COMMENTS[dialect])
  if (blank) return ['space', at + blank.length]
  if (text.startsWith('/*', at)) return ['space', endOfComment(text, at, dialect)]
  if (char === "'" || char === '"' || (char === '`' && dialect === 'mysql'))
    return [char === "'" ? 'string' : 'name', endOfQuote(text, at)]
  if (dialect === 'postgres') {
    const tag = match(DOLLAR_QUOTE)
    const close = tag ? text.indexOf(tag, at + tag.length) : 0
    if (tag) return ['string', close < 0 ? at : close + tag.length]
    if (match(/u&"/iy)) throw refusedStatement('a name is written with Unicode escapes')
    if (match(/\?\?/y)) return ['mark', at + 2]
  }
  const word = match(WORD)
  return word ? ['word', at + word.length] : ['mark', at + 1]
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
  const close = text.indexOf(text[start] as string, start + 1)
  let backslashes = 0
  while (text[close - 1 - backslashes] === '\\') backslashes++
  if (backslashes % 2 === 1)
    throw refusedStatement('a backslash stands before a quote', 'double the quote, or pass the text as a parameter')
  return close + 1
}
