import { plural } from '../../core/text/words.ts'
import { type Dialect, refusedStatement, type Token, tokenize } from './tokens.ts'

const READING = ['select', 'with', 'values', 'table', 'show']
const WRITING = ['insert', 'update', 'delete', 'merge', 'replace']

/** Functions that reach files, other servers or other sessions, or that run a text as SQL. A read-only transaction lets them. */
const UNSAFE_FUNCTIONS: Record<Dialect, RegExp> = {
  postgres:
    /^(lo_(?!get$)\w+|lowrite|dblink\w*|(query|cursor)_to_xml\w*|ts_stat|ts_rewrite|crosstab\d?|connectby|xpath_table|set_config|(brin|gin)_\w+|autoprewarm\w+|heap_force\w+|http(_\w+)?)$/,
  mysql: /^(load_file|sys_(exec|eval|get|set)|spider_\w+)$/,
}
/** Of PostgreSQL's own `pg_` functions most run the server, so these are the ones that pass. */
const HARMLESS_PG = /^pg_(sleep\w*|typeof|get_\w+|\w+_size|size_\w+|is_\w+|\w+_is_visible|backend_pid|input_is_valid)$/

const nameOf = (token: Token | undefined): string =>
  (token?.kind === 'name' ? token.text.slice(1, -1) : (token?.text ?? '')).toLowerCase()

/**
 * A statement in its database's own spelling, unless it is anything but one read. The read-only transaction is the
 * real defence; this refuses what gets past one, and says why before anything is sent.
 */
export function readingStatement(statement: string, dialect: Dialect, parameters: number): string {
  const tokens = tokenize(statement, dialect)
  const code = tokens.filter(({ kind }) => kind !== 'space')
  while (code.at(-1)?.text === ';') (code.pop() as Token).text = ''
  if (code.some(({ text }) => text === ';'))
    throw refusedStatement('it is more than one statement', 'give each its own SQL entry')
  const verb = code.find(({ text }) => text !== '(')?.text ?? ''
  if (!READING.includes(verb.toLowerCase()))
    throw refusedStatement(verb ? `${verb.toUpperCase()} does not only read` : 'it is empty', 'use SELECT')
  for (const index of code.keys()) checkWord(code, index, dialect)
  const marks = code.filter(({ text }) => text === '?')
  if (marks.length !== parameters) {
    throw refusedStatement(
      `it has ${plural(marks.length, 'place')} for ${plural(parameters, 'parameter')}`,
      "write ? for each, not $1, and outside any quotes: concat('%', ?, '%')",
    )
  }
  if (dialect === 'postgres') {
    for (const [index, mark] of marks.entries()) mark.text = ` $${index + 1} `
    for (const token of code) if (token.text === '??') token.text = '?'
  }
  return tokens.map(({ text }) => text).join('')
}

function checkWord(code: Token[], index: number, dialect: Dialect): void {
  const [token, before, after] = [code[index] as Token, code[index - 1]?.text, code[index + 1]?.text]
  const name = nameOf(token)
  if (token.kind === 'word') {
    // MySQL reads "1.into" and "\Ninto" as two words, so the word that must follow is refused too.
    if (name === 'into' || (dialect === 'mysql' && /^(out|dump)file$/.test(name)))
      throw refusedStatement('INTO writes to a table, a variable or a file')
    if (WRITING.includes(name) && (before === '(' || before === ')') && code[index + 1]?.kind === 'word')
      if (!/^(is|in|and|or|not|like|as|between)$/i.test(after ?? ''))
        throw refusedStatement(`${name.toUpperCase()} does not only read`)
  } else if (token.kind !== 'name') return
  // PostgreSQL also calls f(x) when it is written x.f.
  const mayBeCall = after === '(' || (dialect === 'postgres' && before === '.')
  const isCatalog = after !== '(' && nameOf(code[index - 2]) === 'pg_catalog' && isTableName(code, index - 2)
  const isUnsafe =
    (UNSAFE_FUNCTIONS[dialect].test(name) && (after === '(' || !/^(http|gin|brin)/.test(name))) ||
    (dialect === 'postgres' && name.startsWith('pg_') && !HARMLESS_PG.test(name) && !isCatalog)
  if (mayBeCall && isUnsafe) throw refusedStatement(`the function ${name} can do more than read tables`)
}

const isTableName = (code: Token[], index: number): boolean => /^(from|join)$/.test(nameOf(code[index - 1]))
