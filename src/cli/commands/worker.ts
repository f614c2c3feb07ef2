import { hostname } from 'node:os'
import { EXIT, usageError } from '../../core/diagnostics/diagnostic.ts'
import { printable } from '../../core/diagnostics/terminal.ts'
import { Bus } from '../../hub/bus.ts'
import { Link } from '../../hub/redis/link.ts'
import { redisStore } from '../../hub/redis/store.ts'
import { Worker } from '../../hub/redis/worker.ts'
import { defineCommand } from '../command.ts'
import { CLUSTER_FLAGS, clusterOptionsFrom } from '../flags/hub.ts'
import { reportBug, stopSignal } from '../flags/listening.ts'
import { log, logProblems, printJson, secrets } from '../output/output.ts'

export const command = defineCommand({
  usage: '--redis <url> [options]',
  flags: {
    ...CLUSTER_FLAGS,
    concurrency: { value: 'count', help: 'Cases at a time (default 8)' },
    name: { value: 'name', help: 'What results call this worker (default: host and process id)' },
    insecure: { short: 'k', help: 'Accept any certificate from a service' },
    dir: { value: 'folder', help: 'Where the files are that bothways.yaml names for secrets (default: here)' },
    json: { help: 'Print a line of JSON once it is ready' },
  },
  examples: [
    'bothways worker --redis redis://localhost:6379',
    'BOTHWAYS_REDIS=redis://redis STAGING_TOKEN=... bothways worker',
  ],
  async run(args) {
    args.expectPositionals(0)
    const stopping = stopSignal()
    const { redis, inbox } = clusterOptionsFrom(args)
    if (!redis)
      throw usageError('a worker needs Redis', 'give the URL that the hub has, with --redis or BOTHWAYS_REDIS')
    const name = args.text('name') ?? `${hostname()}-${process.pid}`
    const bus = new Bus()
    const concurrency = args.integer('concurrency', 1) ?? 8
    const link = new Link(redis, bus, (problem) => logProblems([problem]), true)
    const worker = new Worker(link, {
      store: redisStore(link),
      bus,
      inbox,
      worker: name,
      concurrency,
      redact: secrets.redact,
      insecure: args.has('insecure'),
      secretsFolder: args.text('dir') ?? '.',
      onUnit: ({ run, cases }) => log(printable(`Run ${run}: ${cases.map((each) => each.name).join(', ')}`)),
      onError: reportBug,
    })
    const announce = (): void =>
      args.has('json') ? printJson({ worker: name }) : log(`The worker ${name} is waiting for cases.`)
    await Promise.race([worker.ready().then(announce), stopping])
    await stopping
    await worker.close()
    link.close()
    // A case that outlasted the grace is another worker's now, and BullMQ would wait for it.
    setTimeout(() => process.exit(), 200).unref()
    return EXIT.passed
  },
})
