import { readdirSync } from 'node:fs'
import { basename, join } from 'node:path'

const FOLDER = join(import.meta.dirname, '../services')

async function load(file) {
  const service = await import(join(FOLDER, file))
  return { ...service, name: basename(file, '.mjs'), isSkipped: !process.env.CI && Boolean(service.isMissing?.()) }
}

export const SERVICES = await Promise.all(readdirSync(FOLDER).map(load))
