import { cpSync, mkdirSync, mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { afterAll } from 'vitest'
import { record } from './recording.ts'

const { FIELD_KEEP } = process.env
const PROJECTS = FIELD_KEEP ? resolve(FIELD_KEEP) : mkdtempSync(join(tmpdir(), 'bothways-field-'))

afterAll(() => FIELD_KEEP || rmSync(PROJECTS, { recursive: true, force: true }))

function once(make) {
  let promise: Promise<unknown> | undefined
  return () => (promise ??= make())
}

/**
 * A service has two projects: one with its first flow, and a copy of that into which the second is recorded. Each is made
 * when a test first asks for it, so any test can run alone.
 */
export function projectsOf(service, suffix = '') {
  async function recordInto(name, flow, earlier) {
    const dir = join(PROJECTS, service.name, name + suffix)
    rmSync(dir, { recursive: true, force: true })
    mkdirSync(dir, { recursive: true })
    if (earlier) cpSync(earlier.dir, dir, { recursive: true })
    const latest = await record(service, flow, dir)
    return { dir, latest, recordings: [...(earlier?.recordings ?? []), latest] }
  }
  const oneFlow = once(() => recordInto('one-flow', 'first'))
  const twoFlows = once(async () => recordInto('two-flows', 'second', await oneFlow()))
  return { oneFlow, twoFlows }
}
