// Runs one part of a service's file as a process: `<service> start <folder> [seed]`, `<service> fill <url> <seed>`, or
// `<service> <flow> <url>`.
import { inspect } from 'node:util'
import { connectOnlyTo } from './loopback.mjs'
import { otherData } from './other-data.mjs'

const [name, part, place, seed] = process.argv.slice(2)
const other = seed === undefined ? undefined : otherData(seed)

/** The suite reads these lines. */
const report = (fact) => console.log(`field ${JSON.stringify(fact)}`)

/** Says that a value must never reach the disk, and gives it back. */
function secret(value) {
  if (value) report({ secret: value })
  return value
}

connectOnlyTo(part === 'start' ? undefined : place)
const service = await import(`../services/${name}.mjs`)

if (part === 'start') {
  process.on('SIGTERM', () => process.exit())
  report({ url: await service.start({ folder: place, secret, other }) })
} else {
  const client = part === 'fill' ? service.fill : service.flows[part]
  await client({ url: place, secret, other }).catch((error) => {
    console.error(inspect(error, { depth: 1 }).slice(0, 3000))
    process.exit(1)
  })
}
