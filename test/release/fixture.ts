import { cpSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from 'vitest'
import { bothways, read, scratch, write } from '../support/cli.ts'
import { service } from '../support/http.ts'

export const FIXTURE = join(import.meta.dirname, 'fixtures/7332b04')

export const RELEASED = JSON.parse(read(FIXTURE, 'surface.json'))

/** The fixture's runs only get older, and a hub would remove them after 90 days. */
export const KEEP_OLD_RUNS = ['--keep-days', '100000']

/**
 * A copy of the stored project, with its state in place. Every address in its files leads to `real`, a service that
 * by default answers with the URL that it was asked for.
 */
export async function storedProject(given) {
  const real = given ?? (await service(({ url }) => ({ asked: url })))
  const dir = scratch()
  cpSync(join(FIXTURE, 'project'), dir, { recursive: true })
  cpSync(join(FIXTURE, 'state'), join(dir, '.bothways'), { recursive: true })
  for (const name of ['bothways.yaml', 'mocks/answers.yaml'])
    write(dir, { [name]: read(dir, name).replace(/(127\.0\.0\.1|library\.test):0\b/g, `$1:${real.port}`) })
  return { dir, real }
}

/** Runs a command, checks its exit code, and gives its output. */
export async function command(dir, line, { exitCode = 0, env } = {}) {
  const result = await bothways(dir, line.split(' '), { env })
  expect(result.code, `bothways ${line}\n${result.all}`).toBe(exitCode)
  return result
}

export const commandJson = async (dir, line, options) =>
  JSON.parse((await command(dir, `${line} --json`, options)).stdout)
