import { plural } from '../../core/text/words.ts'
import { type Dialect, refusedStatement, type Token, tokenize } from './tokens.ts'

const READING = ['select', 'with', 'values', 'table', 'show']
const WRITING = ['insert', 'update', 'delete', 'merge', 'replace']

/**
 * Functions that reach files, other servers or other sessions, or that run a text as SQL. A read-only transaction does
 * not stop them.
 */
const UNSAFE_FUNCTIONS: Record<Dialect, RegExp> = {
  postgres:
    /^(lo_(?!get$)\w+|lowrite|dblink\w*|(query|cursor)_to_xml\w*|ts_stat|ts_rewrite|crosstab\d?|connectby|xpath_table|set_config|(brin|gin)_\w+|autoprewarm\w+|heap_force\w+|http(_\w+)?)$/,
  mysql: /^(load_file|sys_(exec|eval|get|set)|spider_\w+)$/,
}
/** Most of PostgreSQL's `pg_` functions administer the server, so only these are allowed. */
const HARMLESS_PG = /^pg_(sleep\w*|typeof|get_\w+|\w+_size|size_\w+|is_\w+|\w+_is_visible|backend_pid|input_is_valid)$/

const identifierIn = (token: Token | undefined): string =>
  (token?.kind === 'name' ? token.text.slice(1, -1) : (token?.text ?? '')).toLowerCase()

/**
 * Respells a statement for its database, and refuses it unless it is a single read. The read-only transaction is the
 * real defence. This refuses what a transaction would let through, and says why before anything is sent.
 */
export function readingStatement(statement: string, dialect: Dialect, parameters: number): string {
  const tokens = tokenize(statement, dialect)
  const code = tokens.filter(({ kind }) => kind !== 'space')
  for (let last = code.at(-1); last?.text === ';'; last = code.at(-1)) {
    last.text = ''
    code.pop()
  }
  checkOnlyReads(code, dialect)
  fitPlaceholders(code, dialect, parameters)
  return tokens.map(({ text }) => text).join('')
}

function checkOnlyReads(code: Token[], dialect: Dialect): void {
  if (code.some(({ text }) => text === ';'))
    throw refusedStatement('it is more than one statement', 'give each its own SQL entry')
  const verb = code.find(({ text }) => text !== '(')?.text ?? ''
  if (!READING.includes(verb.toLowerCase()))
    throw refusedStatement(verb ? `${verb.toUpperCase()} does not only read` : 'it is empty', 'use SELECT')
  for (const [index, { kind }] of code.entries()) {
    if (kind === 'word') checkKeyword(code, index, dialect)
    if (kind === 'word' || kind === 'name') checkFunction(code, index, dialect)
  }
}

/** Checks that there is a `?` for each parameter, and respells them for PostgreSQL, where `??` is the operator `?`. */
function fitPlaceholders(code: Token[], dialect: Dialect, parameters: number): void {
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
}

function checkKeyword(code: Token[], index: number, dialect: Dialect): void {
  const name = identifierIn(code[index])
  // MySQL reads "1.into" and "\Ninto" as two words, so the word that must follow is refused too.
  if (name === 'into' || (dialect === 'mysql' && /^(out|dump)file$/.test(name)))
    throw refusedStatement('INTO writes to a table, a variable or a file')
  if (WRITING.includes(name) && startsStatement(code, index))
    throw refusedStatement(`${name.toUpperCase()} does not only read`)
}

/** Tells the verb of a statement in or after a WITH clause from a column or a function of the same name. */
function startsStatement(code: Token[], index: number): boolean {
  const before = code[index - 1]?.text
  const after = code[index + 1]
  if (before !== '(' && before !== ')') return false
  return after?.kind === 'word' && !/^(is|in|and|or|not|like|as|between)$/i.test(after.text)
}

function checkFunction(code: Token[], index: number, dialect: Dialect): void {
  const name = identifierIn(code[index])
  const before = code[index - 1]?.text
  const after = code[index + 1]?.text
  // PostgreSQL also calls f(x) when it is written x.f.
  const mayBeCall = after === '(' || (dialect === 'postgres' && before === '.')
  const isCatalog = after !== '(' && identifierIn(code[index - 2]) === 'pg_catalog' && isTableName(code, index - 2)
  const isUnsafe =
    (UNSAFE_FUNCTIONS[dialect].test(name) && (after === '(' || !/^(http|gin|brin)/.test(name))) ||
    (dialect === 'postgres' && name.startsWith('pg_') && !HARMLESS_PG.test(name) && !isCatalog)
  if (mayBeCall && isUnsafe) throw refusedStatement(`the function ${name} can do more than read tables`)
}

const isTableName = (code: Token[], index: number): boolean => /^(from|join)$/.test(identifierIn(code[index - 1]))
