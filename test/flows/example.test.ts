import { randomBytes } from 'node:crypto'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { bothways, eventually, filesIn, launch, ROOT, read, scratch, start, write } from '../support/cli.ts'
import { database, testOn } from '../support/services.ts'

const EXAMPLE = join(ROOT, 'examples/debit')

async function debit(...flags) {
  const orders = await database('postgres')
  const env = {
    ORDERS_DB_URL: orders.url,
    DEBIT_CONTENT_KEY: randomBytes(32).toString('hex'),
    DEBIT_SIGNING_KEY: 'the signing key',
  }
  const dir = scratch(filesIn(EXAMPLE))
  const bank = await start(dir, ['serve'], { env })
  const app = launch(process.execPath, ['payments.mjs'], {
    cwd: EXAMPLE,
    env: { ...env, PORT: '0', BANK_URL: `${bank.http}/bank` },
  })
  onTestFinished(() => void app.child.kill())
  await eventually(() => expect(app.output.stdout, app.output.stderr).toContain('\n'))
  write(dir, { 'bothways.yaml': read(dir, 'bothways.yaml').replace('http://127.0.0.1:3000', app.output.stdout.trim()) })
  const result = await bothways(dir, ['run', '--test', '--against', 'local', 'cases/debit.hurl', ...flags], { env })
  for (const secret of [orders.password, env.DEBIT_CONTENT_KEY, env.DEBIT_SIGNING_KEY, '481516'])
    expect(result.all).not.toContain(secret)
  return { ...result, rows: await orders.sql('select state, amount from debits') }
}

testOn('postgres')('the debit passes, with the bank mocked and a real database', async () => {
  const { code, stderr, rows } = await debit('--verbose')
  expect(code, stderr).toBe(0)
  expect(stderr).toMatch(/In progress AWAIT result \(cases\/debit.hurl:12, 1.* s\)/)
  expect(stderr).toMatch(/Success cases\/agreement.hurl[\s\S]*Success cases\/debit.hurl/)
  expect(rows).toEqual([{ state: 'paid', amount: '12.50' }])
})

testOn('postgres')('a declined debit fails at once', async () => {
  const { code, stderr, rows } = await debit('--variable', 'amount=51')
  expect(stderr).toMatch(/failed: this condition of \[FailIf\] holds\n.*debit.hurl:20:1[\s\S]*string "declined"/)
  expect(stderr).not.toContain('timed out')
  expect(code).toBe(4)
  expect(rows).toEqual([{ state: 'declined', amount: '51.00' }])
})

testOn('postgres')('a debit that is never settled times out', async () => {
  const { code, stderr, rows } = await debit('--variable', 'amount=68', '--variable', 'seconds=1')
  expect(stderr).toMatch(/timed out: no "result" came within 1.* s[\s\S]*Failure cases\/debit.hurl \(timed out/)
  expect(code).toBe(4)
  expect(rows).toEqual([{ state: 'accepted', amount: '68.00' }])
})

testOn('postgres')('a debit over the limit is never sent', async () => {
  const { code, stderr, rows } = await debit('--variable', 'amount=100.01')
  expect(stderr).toContain('the request was not sent: it breaks the guard "small debits only" of local')
  expect(code).toBe(4)
  expect(rows).toEqual([])
})

test("the manual shows the example's own files", () => {
  for (const name of ['bothways.yaml', 'cases/agreement.hurl', 'cases/debit.hurl'])
    expect(read(ROOT, 'docs/flows.md')).toContain(read(EXAMPLE, name))
})
