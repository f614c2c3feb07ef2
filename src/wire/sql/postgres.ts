import pg from 'pg'
import type { Json } from '../../core/json/json.ts'
import { parseJson } from '../../core/json/parse.ts'
import { type Connection, numberOrText, type Query, type Rows, withExactNumbers } from './query.ts'

type Read = (text: string) => Json

const asText: Read = (text) => text
const asBoolean: Read = (text) => text === 't'
const asJson: Read = (text) => withExactNumbers(parseJson(text))
const asBase64: Read = (text) => Buffer.from(text.slice(2), 'hex').toString('base64')

/** How to read a type, with its id and that of its array. Any other type stays the text that the server wrote. */
const TYPES: [Read, id: number, arrayId: number][] = [
  [asBoolean, 16, 1000],
  [asBase64, 17, 1001],
  [numberOrText, 20, 1016],
  [numberOrText, 21, 1005],
  [numberOrText, 23, 1007],
  [numberOrText, 26, 1028],
  [numberOrText, 700, 1021],
  [numberOrText, 701, 1022],
  [numberOrText, 1700, 1231],
  [asJson, 114, 199],
  [asJson, 3802, 3807],
  [asText, 25, 1009],
  [asText, 1043, 1015],
  [asText, 2950, 2951],
]

const asArray =
  (read: Read): Read =>
  (text) => {
    const deep = (item: unknown): Json => {
      if (Array.isArray(item)) return item.map(deep)
      return item === null ? null : read(String(item))
    }
    return deep(pg.types.getTypeParser(1009 as never)(text))
  }

const READERS = new Map(
  TYPES.flatMap(([read, id, arrayId]) => [[id, read] as const, [arrayId, asArray(read)] as const]),
)

export function postgresConnection(url: string): Connection {
  const client = new pg.Client({ connectionString: url, application_name: 'bothways' })
  // Whatever is waiting on the connection is told of its errors too.
  client.on('error', () => undefined)
  return {
    connect: () => client.connect(),
    async read(query, rows) {
      await client.query(`begin read only; set local statement_timeout = ${Math.ceil(query.timeoutMs)}`)
      await readRows(client, query, rows)
    },
    close: () => void client.end().catch(() => undefined),
  }
}

function readRows(client: pg.Client, { statement, parameters, maxRows }: Query, rows: Rows): Promise<void> {
  return new Promise((resolve, reject) => {
    // The extended protocol takes one statement and no more.
    const config = { text: statement, values: parameters, queryMode: 'extended', rowMode: 'array', rows: maxRows + 1 }
    const query = new pg.Query({ ...config, types: { getTypeParser: () => asText } } as pg.QueryConfig)
    query.on('row', (cells: (string | null)[], result) => {
      try {
        const columns = (result?.fields ?? []).map(({ name, dataTypeID }, index): [string, Json] => {
          const text = cells[index] ?? null
          return [name, text === null ? null : (READERS.get(dataTypeID) ?? asText)(text)]
        })
        rows.add(columns, cells.join().length)
      } catch (error) {
        reject(error)
      }
    })
    client.query(query.on('error', reject).on('end', () => resolve()))
  })
}
