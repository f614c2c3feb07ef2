import { expect } from 'vitest'
import { bothways, filesIn, scratch } from '../support/cli.ts'

/** Imports files into the contract `s`, twice: the second time must change nothing. */
export async function imported(format, path, given, ...flags) {
  const dir = scratch(given)
  const run = () => bothways(dir, ['import', format, path, '--service', 's', ...flags])
  const { code, all } = await run()
  expect(code, all).toBe(0)
  const files = filesIn(`${dir}/contracts/s`)
  await run()
  expect(filesIn(`${dir}/contracts/s`)).toEqual(files)
  expect(await bothways(dir, ['lint'])).toMatchObject({ code: 0 })
  return { dir, said: all, files, everything: JSON.stringify(files) + all }
}
