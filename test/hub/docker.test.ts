import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { parse } from 'yaml'
import { bothways, execute, ROOT, read, scratch, start } from '../support/cli.ts'
import { send } from '../support/http.ts'

const { services, volumes } = parse(read(ROOT, 'docker-compose.yml'))
const lastStage = read(ROOT, 'Dockerfile')
  .split(/^FROM /m)
  .at(-1)
const instruction = (name) => new RegExp(`^${name} (.*)`, 'm').exec(lastStage)[1]

test('the image runs as a user, and holds all that the package does', () => {
  expect(instruction('USER')).toBe('node')
  for (const part of ['dist', 'schemas', 'node_modules', 'package.json']) expect(lastStage).toContain(` /app/${part}\n`)
})

test('compose brings up the hub alone, and Redis with workers as a profile', async () => {
  expect(Object.entries(services).map(([name, { profiles }]) => [name, profiles])).toEqual([
    ['hub', undefined],
    ['redis', ['workers']],
    ['worker', ['workers']],
  ])
  const sources = Object.values(services)
    .flatMap((each) => each.volumes ?? [])
    .map((volume) => volume.split(':')[0])
  expect(sources.filter((source) => !(source in volumes || existsSync(join(ROOT, source))))).toEqual([])
  expect(services.redis).not.toHaveProperty('ports')
  expect((await bothways(ROOT, [...services.worker.command, '--help'])).code).toBe(0)
})

test("the hub's command starts with no setting, guarded, and passes the image's health check", async () => {
  expect(JSON.parse(instruction('CMD'))).toEqual(services.hub.command)
  const env = Object.fromEntries([
    instruction('ENV').split('='),
    ...Object.keys(services.hub.environment).map((name) => [name, '']),
  ])
  const [dir, command] = [scratch(), services.hub.command.map((word) => word.replace('0.0.0.0', '127.0.0.1'))]
  const { hub, stop } = await start(dir, command, { env })
  const headers = { Authorization: `Bearer ${read(dir, '.bothways/token').trim()}` }
  expect([(await send(hub)).status, (await send(hub, { headers })).status]).toEqual([401, 200])
  const [, ...check] = JSON.parse(instruction('HEALTHCHECK CMD').replace('http://127.0.0.1:4002', hub))
  expect((await execute(process.execPath, check)).code).toBe(0)
  await stop()
  expect((await execute(process.execPath, check)).code).toBe(1)
})
