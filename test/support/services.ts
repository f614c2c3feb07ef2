import { randomUUID } from 'node:crypto'
import mysql from 'mysql2/promise'
import pg from 'pg'
import { onTestFinished, test } from 'vitest'

export const serviceUrl = (name) => process.env[`TEST_${name.toUpperCase()}_URL`]

/** A test that needs `postgres`, `mariadb` or `redis`. Without it the test is skipped, and in CI it fails. */
export function testOn(name) {
  if (serviceUrl(name)) return test
  if (!process.env.CI) return test.skip
  return (title) =>
    test(title, () => {
      throw new Error(`there is no ${name}, and CI skips nothing: run "npm run test:services"`)
    })
}

async function connect(kind, url) {
  if (kind === 'mariadb') {
    const connection = await mysql.createConnection({ uri: url, multipleStatements: true })
    return { sql: async (text) => (await connection.query(text))[0], end: () => connection.end() }
  }
  const client = new pg.Client(url)
  await client.connect()
  return { sql: async (text) => (await client.query(text)).rows, end: () => client.end() }
}

/** A new database, whose user may do anything: whatever is refused there, bothways has refused. */
export async function database(kind) {
  const name = `t${randomUUID().slice(0, 8)}`
  const admin = await connect(kind, serviceUrl(kind))
  await admin.sql(`create database ${name}${kind === 'mariadb' ? ' character set utf8mb4' : ''}`)
  await admin.end()
  const url = new URL(name, serviceUrl(kind)).href
  const { sql, end } = await connect(kind, url)
  onTestFinished(end)
  return { url, sql, password: new URL(url).password }
}
