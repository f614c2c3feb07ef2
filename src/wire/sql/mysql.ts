import { once } from 'node:events'
import mysql from 'mysql2'
import { shortestFloat } from '../../core/json/float.ts'
import type { Json } from '../../core/json/json.ts'
import { parseJson } from '../../core/json/parse.ts'
import { type Connection, numberOrText, type Query, type Rows, withExactNumbers } from './query.ts'

const { DECIMAL, NEWDECIMAL, LONGLONG, FLOAT, BIT, JSON: JSON_TYPE } = mysql.Types

function cellOf(value: unknown, field: mysql.FieldPacket): Json {
  const type = field.columnType
  if (value === null) return null
  if (Buffer.isBuffer(value))
    return type === BIT ? numberOrText(String(BigInt(`0x0${value.toString('hex')}`))) : value.toString('base64')
  // MariaDB sends JSON as text, and marks the column as holding JSON.
  if (type === JSON_TYPE || (field as { extendedFormat?: string }).extendedFormat === 'json')
    return withExactNumbers(parseJson(String(value)))
  if (typeof value === 'number') return numberOrText(String(type === FLOAT ? shortestFloat(value) : value))
  if (typeof value !== 'string') return parseJson(JSON.stringify(value))
  return type === DECIMAL || type === NEWDECIMAL || type === LONGLONG ? numberOrText(value) : value
}

export function mysqlConnection(url: string): Connection {
  const connection = mysql.createConnection({
    uri: url.replace(/^mariadb:/, 'mysql:'),
    supportBigNumbers: true,
    bigNumberStrings: true,
    dateStrings: true,
    jsonStrings: true,
    rowsAsArray: true,
    flags: ['-LOCAL_FILES', '-MULTI_STATEMENTS'],
  })
  const broken = once(connection, 'error').then(([error]) => Promise.reject(error))
  connection.on('error', () => undefined)
  broken.catch(() => undefined)
  let isReading = true
  return {
    connect: () => connection.promise().connect(),
    async read(query, rows) {
      const run = (sql: string): Promise<unknown> => connection.promise().query(sql)
      // MariaDB and MySQL each know one of these.
      await run(`set session max_statement_time = ${query.timeoutMs / 1000}`).catch(() =>
        run(`set session max_execution_time = ${Math.ceil(query.timeoutMs)}`),
      )
      await run('set session transaction read only')
      await run('start transaction read only')
      await Promise.race([broken, readRows(connection, query, rows)])
      isReading = false
    },
    close: () => (isReading ? connection.destroy() : connection.end()),
  }
}

/** As a prepared statement, so that the server binds the parameters and takes one statement only. */
function readRows(connection: mysql.Connection, { statement, parameters }: Query, rows: Rows): Promise<void> {
  return new Promise((resolve, reject) => {
    let fields: mysql.FieldPacket[] = []
    connection
      .execute(statement, parameters)
      .on('fields', (given: unknown) => {
        fields = given as mysql.FieldPacket[]
      })
      .on('result', (row: unknown) => {
        try {
          const cells = row as unknown[]
          const columns = fields.map((field, index): [string, Json] => [field.name, cellOf(cells[index], field)])
          rows.add(columns, cells.join().length)
        } catch (error) {
          reject(error)
        }
      })
      .on('error', reject)
      .on('end', resolve)
  })
}
