import { existsSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { signatureOf } from '../../src/wire/sql/signing.ts'
import { bothways, scratch, start } from '../support/cli.ts'
import { deadAddress, send, service } from '../support/http.ts'
import { database, testOn } from '../support/services.ts'

const KEY = 'a key that both sides have'
const entry = (statement, rest = '', options = '') =>
  `SQL db\n${options}\`\`\`\n${statement}\n\`\`\`\nSTATUS OK\n${rest}\n`

async function runner(url, way) {
  const gateway =
    way === 'gateway' &&
    (await start(scratch(), ['gateway', '--database', 'db=DB'], { env: { DB: url, BOTHWAYS_GATEWAY_KEY: KEY } }))
  const db = gateway ? { gateway: gateway.http, key: { env: 'DB' } } : { env: 'DB' }
  const run = (text, ...flags) =>
    bothways(
      scratch({ 'bothways.yaml': { environments: { live: { databases: { db } } } }, 't.hurl': text }),
      ['run', '--against', 'live', 't.hurl', ...flags],
      { env: { DB: gateway ? KEY : url } },
    )
  return Object.assign(run, { gateway })
}

describe.each([
  ['postgres', 'direct'],
  ['postgres', 'gateway'],
  ['mariadb', 'direct'],
  ['mariadb', 'gateway'],
])('%s, %s', (kind, way) => {
  const isPostgres = kind === 'postgres'
  async function setUp() {
    const db = await database(kind)
    await db.sql(`create table batch (id bigint, note varchar(200), amount decimal(38, 10), status int);
      insert into batch values (9007199254740993, 'first', 12345678901234567890.1234567891, 1), (9007199254740992, 'second', 0.5, 2)`)
    return { ...db, run: await runner(db.url, way) }
  }

  testOn(kind)('whatever is not one read is refused, and changes nothing', async () => {
    const { sql, run } = await setUp()
    const file = join(tmpdir(), `bothways-never-${process.pid}-${kind}-${way}`)
    await sql(
      isPostgres
        ? "create sequence turns; create function wipe() returns int language sql as $$ delete from batch returning 1 $$; select lo_from_bytea(77, 'x')"
        : 'create sequence turns; create function wipe() returns int begin delete from batch; return 1; end',
    )
    const statements = [
      "insert into batch values (3, 'x', 0, 0)",
      'update batch set status = 9',
      '/* select */ DELETE from batch',
      'drop table batch',
      'create table other (a int)',
      'alter table batch add b int',
      'truncate batch',
      'select 1; delete from batch',
      'select 1; commit; drop table batch',
      'select wipe()',
      'with gone as (delete from batch returning *) select * from gone',
      'with a as (select 1) update batch set status = 9',
      'select * into other from batch',
      "select 'a\\'; delete from batch; -- '",
      ...(isPostgres
        ? [
            `copy batch to '${file}'`,
            `select lo_export(77, '${file}')`,
            `select pg_catalog."lo_export"(77, '${file}')`,
            `select U&"l\\006f_export"(77, '${file}')`,
            `select query_to_xml('select lo_ex' || 'port(77, ''${file}'')', true, true, '')`,
            "select ('/etc/hostname'::text).pg_read_file",
            "select 1 /* /* */ ' */ ; delete from batch -- '",
            "select $a$ ' $a$; delete from batch -- '",
            "select nextval('turns')",
            'explain analyze create table other as select 1',
          ]
        : [
            `select * from batch into outfile '${file}'`,
            `select 1 /*! into dumpfile '${file}' */`,
            `select 1 /*M! into dumpfile '${file}' */`,
            `select 1.0into outfile '${file}'`,
            `select \\Ninto outfile '${file}'`,
            `select 1 --1 into outfile '${file}'`,
            "select load_file('/etc/hostname')",
            'select nextval(turns)',
          ]),
    ]
    const before = await sql('select * from batch')
    const { code, stdout } = await run(statements.map((each) => entry(each)).join(''), '--continue-on-error', '--json')
    const outcomes = JSON.parse(stdout).entries.map(({ errors }, at) => [statements[at], errors?.[0].split(':')[1]])
    expect(outcomes).toEqual(statements.map((each) => [each, ' the statement is refused']))
    expect(code).toBe(3)
    expect(existsSync(file)).toBe(false)
    expect(await sql('select * from batch')).toEqual(before)
    await expect(sql('select * from other')).rejects.toThrow(/exist/)
  })

  testOn(kind)('a variable full of quotes stays data', async () => {
    const { sql, run } = await setUp()
    const nasty = `'; delete from batch; -- "\\' or '1'='1 ? $1 é😀`
    const text = [
      entry(
        "select count(*) as n, ? as echo from batch where note = ? and note <> '?;' -- ?\n;",
        '[Asserts]\njsonpath "$[0].n" == 0\njsonpath "$[0].echo" == {{nasty}}',
        '[Params]\n2: {{nasty}}\n1: {{nasty}}\n',
      ),
      entry("select * from batch where note = '{{nasty}}' or note = {{nasty}}", '[Asserts]\njsonpath "$" count == 0'),
      entry(
        "select replace(note, 'f', 'th') as word from batch where note = '{{plain}}'",
        '[Asserts]\njsonpath "$[0].word" == "thirst"',
      ),
    ].join('')
    const { code, all } = await run(text, '--variable', `nasty=${nasty}`, '--variable', 'plain=first')
    expect(code, all).toBe(0)
    expect((await run(entry("select * from batch where note like '%{{a}}%'"), '--variable', 'a=x')).stderr).toContain(
      '0 places for 1 parameter',
    )
    expect(await sql('select * from batch')).toHaveLength(2)
  })

  testOn(kind)('numbers keep their digits, and other types have a JSON form', async () => {
    const { sql, run } = await setUp()
    await sql(`create table kinds (j ${isPostgres ? 'jsonb, f real, b bytea' : 'json, f float, b blob'}, d date, n int);
      insert into kinds values ('{"id": 9007199254740993}', 0.1, 'hi', '2026-12-20', null)`)
    const asserts =
      '[Asserts]\njsonpath "$[0].id" != 9007199254740992\njsonpath "$[0].amount" > 12345678901234567890.1234567890'
    const exact = await run(
      entry('select id, amount from batch where id = ? limit ?', asserts, '[Params]\n1: {{id}}\n2: 5\n'),
      '--variable',
      'id=9007199254740993',
    )
    expect(exact.stdout, exact.stderr).toBe('[{"id":9007199254740993,"amount":12345678901234567890.1234567891}]')
    expect((await run(entry('select *, n from kinds'))).stdout).toBe(
      '[{"j":{"id":9007199254740993},"f":0.1,"b":"aGk=","d":"2026-12-20","n":null,"n_2":null}]',
    )
    if (isPostgres)
      expect(
        (await run(entry(`select array[1.10, null] a, true t, 'NaN'::float x, '{"a":1}'::jsonb ?? 'a' has`))).stdout,
      ).toBe('[{"a":[1.10,null],"t":true,"x":"NaN","has":true}]')
  })

  testOn(kind)('too many rows, a missing column, a slow query and a wrong password name their cause', async () => {
    const { url, password, run } = await setUp()
    const text = [
      entry('select * from batch', '', '[Options]\nmax-rows: 2\n'),
      entry('select * from batch', '', '[Options]\nmax-rows: 1\n'),
      entry('select stauts from batch', '', '[Options]\nretry: -1\n'),
      entry(`select ${isPostgres ? 'pg_' : ''}sleep(60) from batch`, '', '[Options]\nmax-time: 300ms\n'),
    ].join('')
    const { stdout } = await run(text, '--continue-on-error', '--json')
    expect(JSON.parse(stdout).entries.map(({ errors }) => errors?.[0])).toEqual([
      undefined,
      expect.stringMatching(/more than 1 row\b[\s\S]*t.hurl:9/),
      expect.stringMatching(/the query on the database "db" failed: .*column.*stauts/),
      expect.stringMatching(/failed: .*(within 300 ms|timeout|max_statement_time)/),
    ])
    const dead = new URL(await deadAddress()).port
    for (const [wrong, cause] of [
      [url.replace(password, 'not-the-password'), /authentication failed|Access denied/],
      [url.replace(/:\d+\//, `:${dead}/`), /connection was refused/],
    ]) {
      const other = await runner(wrong, way)
      const { code, all } = await other(entry('select 1'), '--very-verbose')
      expect(code).toBe(3)
      expect(all).toContain('cannot connect to the database "db" at 127.0.0.1')
      expect(all).toMatch(cause)
      expect(all + (other.gateway?.output?.stderr ?? '')).not.toMatch(/-password/)
    }
  })

  testOn(kind)('polling sees a row change', async () => {
    const { sql, run } = await setUp()
    const { url } = await service(() => {
      setTimeout(() => sql('update batch set status = 7'), 300)
      return {}
    })
    const poll = entry(
      'select status from batch',
      '[FailIf]\njsonpath "$[0].status" == 9\n[Rules]\n$[*].status == [7, 7]',
      '[Options]\nretry-for: 30s\nretry-interval: 50ms\n',
    )
    const { code, stdout } = await run(`POST ${url}\n${poll}`, '--json')
    expect(code).toBe(0)
    expect(JSON.parse(stdout).entries.length).toBeGreaterThan(2)
  })
})

describe('the gateway', () => {
  const body = Buffer.from('{"database":"db","statement":"drop table t"}')
  const open = () =>
    start(scratch(), ['gateway', '--database', 'db=DB'], {
      env: { DB: 'postgres://127.0.0.1:1/x', BOTHWAYS_GATEWAY_KEY: KEY },
    })
  async function signed(http, { key = KEY, time = Date.now(), nonce = 'once' } = {}) {
    const instance = (await send(`${http}/healthz`)).headers['x-bothways-instance']
    const signature = signatureOf(key, ['query', instance, time, nonce], body)
    return { body, headers: { 'x-bothways-time': time, 'x-bothways-nonce': nonce, 'x-bothways-signature': signature } }
  }

  test('takes only queries that are signed, fresh and not replayed', async () => {
    const [{ http }, other] = [await open(), await open()]
    const titleOf = async (request, to = http) => (await send(`${to}/query`, request)).json.title
    const good = await signed(http)
    expect(await titleOf({ body })).toBe('bad signature')
    expect(await titleOf(await signed(http, { key: 'another key, as long as it' }))).toBe('bad signature')
    expect(await titleOf({ ...good, body: '{"database":"db","statement":"select 1"}' })).toBe('bad signature')
    for (const skew of [-90_000, 90_000])
      expect(await titleOf(await signed(http, { time: Date.now() + skew }))).toBe('it is not fresh')
    expect(await titleOf(good)).toBe('the statement is refused: DROP does not only read')
    expect(await titleOf(good)).toBe('it was replayed')
    expect(await titleOf(good, other.http)).toBe('bad signature')
  })

  test("the runner says when its key is wrong, and believes no answer that is not the gateway's", async () => {
    const forged = await service(
      (_, response) => response.setHeader('x-bothways-instance', 'x') && { rows: [{ paid: true }] },
    )
    for (const [gateway, cause] of [
      [(await open()).http, 'refused the query: bad signature'],
      [forged.url, 'without a valid signature'],
    ]) {
      const dir = scratch({
        'bothways.yaml': { databases: { db: { gateway, key: { env: 'K' } } } },
        't.hurl': entry('select 1'),
      })
      expect(await bothways(dir, ['run', 't.hurl'], { env: { K: 'some other long key' } })).toMatchObject({
        code: 3,
        stderr: expect.stringContaining(cause),
      })
    }
    expect(JSON.stringify(forged.requests.map(({ headers, text }) => [headers, text]))).not.toContain('other long key')
  })

  test('does not start without a good key, or with a URL in its arguments', async () => {
    const run = (database, env) => bothways(scratch(), ['gateway', '--port', '0', '--database', database], { env })
    expect(await run('db=DB', { DB: 'postgres://x/y', BOTHWAYS_GATEWAY_KEY: 'short' })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('at least 16'),
    })
    expect(await run('db=postgres://u:hunter2@x/y', {})).toMatchObject({
      code: 1,
      stderr: expect.not.stringContaining('hunter2'),
    })
  })
})
