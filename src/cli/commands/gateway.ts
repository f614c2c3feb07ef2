import { EXIT, usageError } from '../../core/diagnostics/diagnostic.ts'
import { printable } from '../../core/diagnostics/terminal.ts'
import { readSource } from '../../core/fs/files.ts'
import { Source } from '../../core/source/source.ts'
import { clip, suggest } from '../../core/text/words.ts'
import { hostAndPort, splitOnce } from '../../core/url/url.ts'
import { type DatabaseConfig, databaseSecret } from '../../project/config/databases.ts'
import { Project } from '../../project/project.ts'
import { Listener } from '../../server/net/listener.ts'
import { TlsTerminator } from '../../server/net/tls.ts'
import { Gateway } from '../../server/sql-gateway/gateway.ts'
import { gatewayPort } from '../../server/sql-gateway/port.ts'
import { dialectOf } from '../../wire/sql/direct.ts'
import { type Arguments, asUsage, defineCommand } from '../command.ts'
import { reportBug, stopSignal } from '../flags/listening.ts'
import { PROJECT_FLAGS } from '../flags/project.ts'
import { log, print, printJson, secrets } from '../output/output.ts'

const SHORTEST_KEY = 16

export const command = defineCommand({
  usage: '[environment] [options]',
  flags: {
    database: { value: 'name=VARIABLE', help: 'Serve the database whose URL is in this environment variable' },
    'key-file': { value: 'file', help: 'Holds the key that runners sign with (default: BOTHWAYS_GATEWAY_KEY)' },
    host: { value: 'address', help: 'The address to bind (default 127.0.0.1)' },
    port: { short: 'p', value: 'port', help: 'Default 4003; 0 picks a free one' },
    'max-rows': { value: 'count', help: 'The most that a query may ask for (default 10000)' },
    cert: { value: 'file', help: 'Serve TLS too, with this certificate' },
    key: { value: 'file', help: "That certificate's private key" },
    ...PROJECT_FLAGS,
  },
  examples: ['bothways gateway --database orders=ORDERS_DB_URL --host 0.0.0.0', 'bothways gateway staging'],
  async run(args) {
    args.expectPositionals(1)
    const stopping = stopSignal()
    const project = Project.open(args.text('dir'))
    const databases = databasesFrom(args, project)
    const gateway = new Gateway({
      key: keyFrom(args),
      databases,
      maxRows: args.integer('max-rows', 1) ?? 10_000,
      redact: secrets.redact,
      log: (line) => log(`${new Date().toISOString()} ${clip(printable(secrets.redact(line)), 300)}`),
    })
    if (args.has('key') && !args.has('cert'))
      throw usageError('--key needs --cert', 'the key that runners sign with is --key-file')
    const tls = args.has('cert')
      ? new TlsTerminator(project, { cert: args.text('cert'), key: args.text('key') })
      : undefined
    const port = gatewayPort(gateway, tls, reportBug)
    const host = args.text('host') ?? '127.0.0.1'
    const listener = await Listener.open(host, args.integer('port', 0, 65_535) ?? 4003, '--port', (socket) =>
      port.accept(socket),
    )
    const url = `${tls ? 'https' : 'http'}://${hostAndPort(host, listener.port)}`
    if (args.has('json')) printJson({ http: url, databases: [...databases.keys()] })
    else print(`Answering read-only queries on ${[...databases.keys()].join(', ')} at ${url}`)
    await stopping
    port.close()
    listener.close()
    return EXIT.passed
  },
})

function keyFrom(args: Arguments<'key-file'>): string {
  const file = args.text('key-file')
  const key = file ? asUsage(() => readSource(file)).text.replace(/\r?\n$/, '') : process.env.BOTHWAYS_GATEWAY_KEY
  if (!key || key.length < SHORTEST_KEY) {
    throw usageError(
      `the gateway needs a key of at least ${SHORTEST_KEY} characters`,
      'set BOTHWAYS_GATEWAY_KEY, or give --key-file; "openssl rand -hex 32" makes one',
    )
  }
  secrets.add(key)
  return key
}

/** The URLs of the flags' databases, or else of those in bothways.yaml that are reached directly. */
function databasesFrom(args: Arguments<'database'>, { config, root }: Project): Map<string, string> {
  const [chosen] = args.positionals
  const source = chosen === undefined ? config : config.environments.get(chosen)
  if (!source)
    throw usageError(`there is no environment "${chosen}"`, suggest(chosen ?? '', config.environments.keys()))
  const flagged = args.list('database').map((text): [string, DatabaseConfig] => {
    const [name, env = ''] = splitOnce(text, '=')
    if (/^\w+$/.test(env)) return [name, { secret: { env, span: new Source('', '').span(0) } }]
    throw usageError(
      '--database needs name=VARIABLE',
      'the URL itself stays in the environment, where others cannot see it',
    )
  })
  const wanted = flagged.length > 0 ? flagged : [...source.databases].filter(([, { gateway }]) => !gateway)
  if (wanted.length === 0)
    throw usageError('there is no database to serve', 'name one, as in --database orders=ORDERS_DB_URL')
  const urls = wanted.map(
    ([name, database]) => [name, asUsage(() => databaseSecret(name, database, root, secrets))] as const,
  )
  for (const [name, url] of urls) asUsage(() => dialectOf(name, url))
  return new Map(urls)
}
