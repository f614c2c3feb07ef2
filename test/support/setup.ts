import { join } from 'node:path'
import fc from 'fast-check'

fc.configureGlobal({ seed: 20_261_220, numRuns: 200 })

// Tests talk to loopback only, whatever the shell that started them had set.
for (const name of Object.keys(process.env)) {
  if (/^(\w+_proxy|hurl_\w+|bothways_\w+|force_color)$/i.test(name)) delete process.env[name]
}
process.env.XDG_CONFIG_HOME = join(import.meta.dirname, '../../node_modules/.cache/config')
