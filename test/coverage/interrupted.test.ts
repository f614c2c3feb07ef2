import { cpSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { bothways, filesIn, scratch } from '../support/cli.ts'
import { service } from '../support/http.ts'
import { project, times } from './support.ts'

/** Sends the process a real signal as it comes to its nth write, rename or removal. Without one, it counts them. */
const PRELOAD = `
const fs = require('node:fs')
const { STOP_AT, STOP_WITH } = process.env
let step = 0
for (const name of ['writeFileSync', 'renameSync', 'unlinkSync', 'rmSync']) {
  const real = fs[name]
  fs[name] = (...args) => {
    if (++step === Number(STOP_AT)) process.kill(process.pid, STOP_WITH)
    return real(...args)
  }
}
require('node:module').syncBuiltinESMExports()
process.on('exit', () => console.error('steps', step))
`

function copyOf(dir) {
  const copy = scratch()
  cpSync(dir, copy, { recursive: true })
  return copy
}

/** Stops a command at each of its steps, with a kill and with the signals that can wait by turns. */
async function expectAllOrNone(dir, args) {
  const NODE_OPTIONS = `--require "${join(scratch({ 'stop.cjs': PRELOAD }), 'stop.cjs')}"`
  const whole = copyOf(dir)
  const steps = Number(/steps (\d+)/.exec((await bothways(whole, args, { env: { NODE_OPTIONS } })).stderr)?.[1])
  const [none, all] = [filesIn(dir), filesIn(whole)]
  expect(all).not.toEqual(none)
  const stoppedAt = async (step, STOP_WITH) => {
    const copy = copyOf(dir)
    const { code } = await bothways(copy, args, { env: { NODE_OPTIONS, STOP_AT: `${step}`, STOP_WITH } })
    expect(code, 'it ends by the signal').toBe(null)
    return copy
  }
  for (const [index, signal] of ['SIGINT', 'SIGTERM', 'SIGHUP'].entries())
    expect(filesIn(await stoppedAt(Math.ceil(((index + 2) * steps) / 5), signal))).toEqual(all)
  let torn = 0
  for (let step = steps; step > 0; step -= step > steps - 7 ? 1 : 5) {
    const copy = await stoppedAt(step, 'SIGKILL')
    const contracts = JSON.stringify(filesIn(join(copy, 'contracts')))
    if (![dir, whole].some((each) => JSON.stringify(filesIn(join(each, 'contracts'))) === contracts)) torn++
    expect((await bothways(copy, ['lint'])).code).toBe(0)
    expect([none, all]).toContainEqual(filesIn(copy))
  }
  expect(torn).toBeGreaterThan(0)
}

async function generated() {
  const made = project()
  await made.feed(times(40, (n) => [`/a?kind=${n % 2 ? 'x' : 'y'}`, { n: 1 }]))
  await made.json('generate')
  return made
}

test('generate leaves all of its change or none, whenever it is stopped', async () => {
  const { dir, feed } = await generated()
  await feed([['/a?kind=z', { n: 1 }], ...times(2, () => ['/b?page=1', { m: 1 }])])
  await expectAllOrNone(dir, ['generate', '--negative'])
})

test('so does promote, with the profile', async () => {
  const { dir, feed } = await generated()
  await feed(times(40, () => ['/a?kind=x', { n: 1 }]))
  const { url } = await service(({ url }, response) => (url.endsWith('x') ? { n: 1 } : response.writeHead(400).end()))
  await expectAllOrNone(dir, ['promote', '--against', url, '--write'])
})

test('on a full disk generate changes nothing, and works once there is room', async () => {
  const { dir, feed, json } = await generated()
  await feed([['/b'], ['/c', { text: 'Large. '.repeat(8000) }]])
  const before = filesIn(dir)
  const full = await bothways(dir, ['generate'], { wrapper: ['sh', '-c', 'ulimit -f 40; exec "$@"', 'sh'] })
  expect(full).toMatchObject({ code: 3, stderr: expect.stringMatching(/cannot write[\s\S]*no file was changed/) })
  expect(filesIn(dir)).toEqual(before)
  expect((await json('generate')).contracts[0].cases).toHaveLength(2)
})
